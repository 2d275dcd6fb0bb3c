// Opens a plug-in, as Python opens an extension, and runs its main.

#include <dlfcn.h>

int main(int argc, char** argv) {
  void* const plugin =
      argc > 1 ? dlopen(argv[1], RTLD_NOW | RTLD_LOCAL) : nullptr;
  return plugin != nullptr
             ? reinterpret_cast<int (*)()>(dlsym(plugin, "main"))()
             : 1;
}
