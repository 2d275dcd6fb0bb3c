# Stands for Ceres's own source, as FetchContent would add it: Ceres::ceres is an
# alias of a target that this tree builds. Its code is the installed library's.
set(CERES_VERSION 2.1.0)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(glog REQUIRED)
find_library(installed_ceres ceres REQUIRED)
add_library(ceres STATIC ${empty})
add_library(Ceres::ceres ALIAS ceres)
target_link_libraries(ceres PUBLIC ${installed_ceres} Eigen3::Eigen glog::glog)
