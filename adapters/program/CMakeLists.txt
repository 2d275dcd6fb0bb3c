target_sources(ozd_adapters PRIVATE external_program.cc output.cc process.cc)
