# Ceres's examples, each linked once as it is and once with ozd::swap.
cmake_minimum_required(VERSION 3.22)
project(ceres_examples C CXX)
set(CMAKE_CXX_STANDARD 17)
find_package(ozd REQUIRED)

foreach(path helloworld curve_fitting robust_curve_fitting powell rosenbrock
        bicubic_interpolation ellipse_approximation more_garbow_hillstrom nist
        libmv_bundle_adjuster libmv_homography circle_fit robot_pose_mle
        slam/pose_graph_2d/pose_graph_2d slam/pose_graph_3d/pose_graph_3d)
  cmake_path(GET path FILENAME name)
  add_library(${name}_object OBJECT ${EXAMPLES_DIR}/${path}.cc)
  target_include_directories(${name}_object PRIVATE ${EXAMPLES_DIR}/slam)
  target_compile_options(${name}_object PRIVATE -w)
  target_link_libraries(${name}_object PUBLIC Ceres::ceres gflags)
  add_executable(${name})
  target_link_libraries(${name} ${name}_object)
  add_executable(${name}_swapped)
  target_link_libraries(${name}_swapped ${name}_object ozd::swap)
endforeach()

# A plain -lceres finds the shared library, which libozd_preload.so overrides.
add_executable(curve_fitting_shared $<TARGET_OBJECTS:curve_fitting_object>)
target_link_libraries(curve_fitting_shared -lceres -lglog)

add_executable(make_pose_graph make_pose_graph.cc)
target_link_libraries(make_pose_graph Eigen3::Eigen)
