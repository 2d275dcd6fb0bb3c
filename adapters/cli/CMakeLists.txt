if(NOT OZD_WITH_PROGRAMS)
  message(STATUS "ozd: ozd_minimize needs OZD_WITH_PROGRAMS, and is left out")
  return()
endif()

find_package(nlohmann_json 3.9)
if(NOT nlohmann_json_FOUND)
  message(WARNING "ozd: ozd_minimize needs nlohmann-json3-dev, and is left out")
  return()
endif()

# Debian 12's RE2 comes with no CMake package.
find_package(re2 CONFIG QUIET)
if(NOT TARGET re2::re2)
  find_path(OZD_RE2_INCLUDE_DIR re2/re2.h)
  find_library(OZD_RE2_LIBRARY re2)
  if(NOT OZD_RE2_INCLUDE_DIR OR NOT OZD_RE2_LIBRARY)
    message(WARNING "ozd: ozd_minimize needs libre2-dev, and is left out")
    return()
  endif()
  add_library(re2::re2 UNKNOWN IMPORTED)
  set_target_properties(re2::re2 PROPERTIES
    IMPORTED_LOCATION ${OZD_RE2_LIBRARY}
    INTERFACE_INCLUDE_DIRECTORIES ${OZD_RE2_INCLUDE_DIR})
endif()

# The parts that tests reach directly. None reads Eigen. It is not installed.
add_library(ozd_minimize_parts STATIC
  csv.cc files.cc headings.cc kept_directories.cc messages.cc number_file.cc number_format.cc
  output_file.cc output_table.cc parameter_table.cc progress_display.cc result_pattern.cc sheet.cc signals.cc
  table_number.cc template_directory.cc text_template.cc)
target_link_libraries(ozd_minimize_parts PUBLIC ozd_program_support PRIVATE re2::re2)
# FindIconv would settle for the C library's, though this one's header hides that.
find_library(OZD_ICONV_LIBRARY iconv)
if(OZD_ICONV_LIBRARY)
  target_link_libraries(ozd_minimize_parts PUBLIC ${OZD_ICONV_LIBRARY})
endif()
ozd_compile_together(ozd_minimize_parts parts ".")

add_executable(ozd_minimize
  allowed_values.cc brief_jacobian.cc history.cc monitor.cc ozd_minimize.cc place.cc report.cc
  run_files.cc run_plot.cc scoring.cc simulator.cc
  standard_errors.cc start.cc start_from.cc study.cc)
target_link_libraries(ozd_minimize PRIVATE
  ozd_minimize_parts nlohmann_json::nlohmann_json re2::re2)
if(TARGET ozd_mpi)
  target_compile_definitions(ozd_minimize PRIVATE OZD_HAS_MPI)
  target_link_libraries(ozd_minimize PRIVATE ozd_mpi)
endif()
set_target_properties(ozd_minimize PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
ozd_compile_together(ozd_minimize tool ".")
