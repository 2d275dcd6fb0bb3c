include(CheckCXXSymbolExists)
include(CheckLinkerFlag)
check_cxx_symbol_exists(__GLIBCXX__ cstddef OZD_HAS_LIBSTDCXX)
check_linker_flag(CXX LINKER:--wrap=ozd OZD_LINKER_CAN_WRAP)
if(NOT OZD_HAS_LIBSTDCXX OR NOT OZD_LINKER_CAN_WRAP)
  message(STATUS "ozd: ozd::swap and libozd_preload.so need libstdc++ and a linker "
                 "with --wrap, and are left out")
  return()
endif()

# What ozd::swap and the preload library share. It counts the process's calls, so it
# stays out of ozd::ozd, which has no global state.
add_library(ozd_swap_layer OBJECT
  call_report.cc entry_points.cc swap_flags.cc swapped_covariance.cc swapped_solve.cc)
target_link_libraries(ozd_swap_layer PRIVATE ozd_adapters)
ozd_compile_together(ozd_swap_layer swap "^(call_report|swap)")

# ozd::swap. Asking for a wrapper as an undefined symbol pulls them all in, wherever
# the caller's own libraries stand on the link line.
file(READ entry_points.h entry_points)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS entry_points.h)
string(REGEX MATCHALL "_ZNK?5ceres[A-Za-z0-9_]+" symbols "${entry_points}")
list(GET symbols 0 first_symbol)
list(JOIN symbols ",--wrap=" symbols)
add_library(ozd_swap STATIC $<TARGET_OBJECTS:ozd_swap_layer>)
add_library(ozd::swap ALIAS ozd_swap)
set_target_properties(ozd_swap PROPERTIES EXPORT_NAME swap)
target_sources(ozd_swap INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/check_alignment.cc>
  $<INSTALL_INTERFACE:${package_directory}/check_alignment.cc>)
# The flags stand among the libraries. Before policy CMP0099, a static library that
# links this one privately drops its link options.
target_link_libraries(ozd_swap PUBLIC ozd INTERFACE
  -Wl,--wrap=${symbols},--undefined=__wrap_${first_symbol},--undefined=ozd_check_alignment)

if(NOT OZD_BUILD_TOOLS)
  return()
endif()

# The preload library's core must link the shared Ceres: with the static one,
# ceres::Solve would be defined twice. Debian's Ceres::ceres is static, and has
# the shared library beside it.
get_target_property(ceres_type Ceres::ceres TYPE)
if(ceres_type STREQUAL SHARED_LIBRARY)
  set(shared_ceres Ceres::ceres)
elseif(is_ceres_imported AND EXISTS ${ceres_directory}/libceres.so)
  # The static library's dependencies include the one that Ceres logs with.
  get_target_property(logging Ceres::ceres INTERFACE_LINK_LIBRARIES)
  list(FILTER logging INCLUDE REGEX "glog|^absl::")
  set(shared_ceres ${ceres_directory}/libceres.so ${logging})
endif()
if(NOT shared_ceres OR NOT is_linux)
  message(STATUS "ozd: libozd_preload.so needs Linux and a shared Ceres, and is left out")
  return()
endif()

add_library(ozd_preload_core MODULE $<TARGET_OBJECTS:ozd_swap_layer> ${objects})
target_link_libraries(ozd_preload_core PRIVATE ${shared_ceres} Threads::Threads)
set_target_properties(ozd_preload_core PROPERTIES
  INSTALL_RPATH_USE_LINK_PATH ON OZD_SHARED_CERES "${shared_ceres}")

add_library(ozd_preload MODULE loaded_libraries.cc preload.cc preloaded_process.cc)
target_include_directories(ozd_preload PRIVATE
  $<TARGET_PROPERTY:ozd_adapters,INCLUDE_DIRECTORIES>)
target_compile_definitions(ozd_preload PRIVATE
  $<TARGET_PROPERTY:ozd_adapters,COMPILE_DEFINITIONS>
  OZD_GLOG_VERSION="$<IF:$<BOOL:${glog_VERSION}>,${glog_VERSION},*>")
target_link_libraries(ozd_preload PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(ozd_preload ozd_preload_core)
foreach(library ozd_preload ozd_preload_core)
  target_link_options(${library} PRIVATE
    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/preload.map)
endforeach()
