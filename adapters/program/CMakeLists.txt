target_sources(ozd_adapters PRIVATE
  call.cc external_program.cc family.cc launch.cc output.cc process.cc)
target_compile_definitions(ozd_adapters PRIVATE OZD_HAS_PROGRAMS)
