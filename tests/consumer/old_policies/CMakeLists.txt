# A static library links ozd::swap privately, under the policies of an old CMake.
cmake_minimum_required(VERSION 3.10)

add_library(estimator STATIC ${empty})
target_link_libraries(estimator PRIVATE program ozd::swap)
add_executable(private ${empty})
target_link_libraries(private estimator)

# This one must not link either.
add_library(estimator_avx STATIC EXCLUDE_FROM_ALL ${empty})
target_compile_options(estimator_avx PRIVATE -mavx)
target_link_libraries(estimator_avx PRIVATE program ozd::swap)
add_executable(private_avx EXCLUDE_FROM_ALL ${empty})
target_link_libraries(private_avx estimator_avx)
