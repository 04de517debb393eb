// The compiled half of the Python package: one submodule for each scalar type.
#include "background.hpp"
#include "clean.hpp"
#include "saved.hpp"
#include "split.hpp"

namespace blws::python {
namespace {

template <ScalarType S>
void bind_scalar(nb::module_& package, const char* dtype) {
  nb::module_ module = package.def_submodule(dtype);
  bind_svd<S>(module);
  bind_split<S>(module);
  bind_clean<S>(module);
  bind_model<S>(module);
  bind_saved<S>(module);
}

void watch_the_process() {
  nb::set_leak_warnings(false);  // A daemon thread keeps its objects to the end.
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(&stop_other_threads));
  const nb::object os = nb::module_::import_("os");
  if (nb::hasattr(os, "register_at_fork"))
    os.attr("register_at_fork")(nb::arg("after_in_child") = nb::cpp_function([] { working = 0; }));
}

void bind_all(nb::module_& package) {
  watch_the_process();
  nb::register_exception_translator([](const std::exception_ptr& error, void*) {
    try {
      std::rethrow_exception(error);
    } catch (const io::FileError& cause) {
      PyErr_SetString(PyExc_OSError, cause.what());
    }
  });
  nb::class_<ForegroundMask>(package, "ForegroundMask").def(nb::init<Index, Index, Index>());
  bind_background(package);
  bind_inspection(package);
  bind_references(package);
  package.def("holds_measurements", &detail::holds_measurements);
  package.def("holds_codes", &detail::holds_codes);
  package.def("role_of_labels", [](const std::string& name, const Texts& examples, Index rows,
                                   Index known, Index levels) {
    constexpr std::array words{"carried", "grouping", "category"};
    return words.at(
        static_cast<std::size_t>(detail::role_of_labels(name, examples, rows, known, levels)));
  });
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
