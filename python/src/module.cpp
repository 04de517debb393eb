// The compiled half of the Python package: one submodule for each scalar type.
#include "background.hpp"
#include "model.hpp"
#include "split.hpp"

namespace blws::python {
namespace {

template <ScalarType S>
void bind_scalar(nb::module_& package, const char* dtype) {
  nb::module_ module = package.def_submodule(dtype);
  bind_svd<S>(module);
  bind_split<S>(module);
  bind_model<S>(module);
}

void bind_all(nb::module_& package) {
  nb::register_exception_translator([](const std::exception_ptr& error, void*) {
    try {
      std::rethrow_exception(error);
    } catch (const io::FileError& cause) {
      PyErr_SetString(PyExc_OSError, cause.what());
    }
  });
  nb::class_<ForegroundMask>(package, "ForegroundMask").def(nb::init<Index, Index, Index>());
  bind_background(package);
  bind_scalar<float>(package, "float32");
  bind_scalar<double>(package, "float64");
  bind_scalar<std::complex<float>>(package, "complex64");
  bind_scalar<std::complex<double>>(package, "complex128");
}

}  // namespace
}  // namespace blws::python

#ifdef BLWS_PYTHON_AVX2
NB_MODULE(_core_avx2, package) { blws::python::bind_all(package); }
#else
NB_MODULE(_core, package) { blws::python::bind_all(package); }
#endif
