# What users have written or stored with a release must go on working. Add to these
# lists and files with each release.

foreach(name OZD_BUILD_TESTS OZD_BUILD_EXAMPLES OZD_BUILD_TOOLS OZD_BUILD_BENCHMARKS
        OZD_WITH_MPI OZD_INSTALL)
  get_property(type CACHE ${name} PROPERTY TYPE)
  if(NOT type STREQUAL BOOL)
    message(SEND_ERROR "The released option ${name} is gone.")
  endif()
endforeach()

if(OZD_BUILD_EXAMPLES AND TARGET ozd_minimize)
  add_test(NAME Release.Flags
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/flags.sh $<TARGET_FILE_DIR:ozd_minimize>)
  add_test(NAME Release.StoredFiles
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/stored_files.sh $<TARGET_FILE_DIR:ozd_minimize>)
endif()
