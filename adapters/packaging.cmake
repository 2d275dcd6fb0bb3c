# The pkg-config file and the Debian package.

# Ceres has no pkg-config file, so ozd's names it and what its headers need.
# The paths are relative, so that the prefix can move.
file(RELATIVE_PATH pc_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pc_to_prefix ${pc_to_prefix})
file(RELATIVE_PATH pc_includedir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(RELATIVE_PATH pc_libdir ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
get_target_property(pc_ceres_cflags Ceres::ceres INTERFACE_INCLUDE_DIRECTORIES)
list(FILTER pc_ceres_cflags EXCLUDE REGEX "NOTFOUND$")
list(TRANSFORM pc_ceres_cflags PREPEND -I)
list(JOIN pc_ceres_cflags " " pc_ceres_cflags)
get_target_property(ceres_dependencies Ceres::ceres INTERFACE_LINK_LIBRARIES)
if("absl::log" IN_LIST ceres_dependencies)
  set(pc_logging "absl_log absl_check absl_fixed_array")
elseif(ceres_dependencies MATCHES glog)
  set(pc_logging libglog)
endif()
configure_file(ozd.pc.in ozd.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ozd.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# All that is installed, and no test or example.
add_custom_target(ozd_installed)
add_dependencies(ozd_installed ${exported} ${tools})
if(TARGET ozd_mpi)
  add_dependencies(ozd_installed ozd_mpi)
endif()
# Told of Makefiles, CPack would first build everything else too.
set(CPACK_CMAKE_GENERATOR Ninja)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The ozd project" CACHE STRING "The Debian package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
  "Minimizes costs with kinks, noise, rounding or a simulator inside. It holds
the headers and static libraries, with files for CMake and pkg-config; the
preload library, for programs that are already built; and ozd_minimize.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)

# dpkg-shlibdeps adds what the tools load. The static libraries need the very
# Ceres that they were compiled with, as ozdConfig.cmake does.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_patch "${Ceres_VERSION_PATCH} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "libceres-dev (>= ${Ceres_VERSION})"
  "libceres-dev (<< ${Ceres_VERSION_MAJOR}.${Ceres_VERSION_MINOR}.${next_patch})"
  "libeigen3-dev (>= ${Eigen3_VERSION})")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuplot-nox | gnuplot")
if(TARGET ozd_mpi)
  string(APPEND CPACK_DEBIAN_PACKAGE_SUGGESTS ", libopenmpi-dev, openmpi-bin")
endif()
include(CPack)
