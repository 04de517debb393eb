// Tells the package which build of its core this processor can run.
#include <nanobind/nanobind.h>

// NOLINTNEXTLINE(performance-unnecessary-value-param): the macro declares it.
NB_MODULE(_processor, module) {
  module.attr("has_avx2") = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
