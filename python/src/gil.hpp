#pragma once

#include <nanobind/nanobind.h>

#include <atomic>
#include <future>
#include <thread>

#include "blws/core/detail/function_ref.hpp"
#include "blws/core/detail/interruption.hpp"
#include "blws/core/report.hpp"

// Work without the GIL that still heeds Ctrl-C, and the interpreter's exit.
namespace blws::python {

namespace nb = nanobind;

/// How many threads are at work in the library. The process must not end under them.
inline std::atomic<int> working = 0;
/// The thread that is ending the interpreter, once one is.
inline std::atomic<std::thread::id> leaver{std::thread::id()};

inline bool must_leave() {
  const std::thread::id id = leaver;
  return id != std::thread::id() && id != std::this_thread::get_id();
}

/// For atexit. It stops the calls of daemon threads, and waits for them.
inline void stop_other_threads() {
  leaver = std::this_thread::get_id();
  const nb::gil_scoped_release released;
  while (working > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

/// Python ends a thread that wants the GIL during its exit by unwinding it, which through a
/// destructor aborts the process. Around any call that may want the GIL, this parks it instead.
template <std::invocable Call>
void or_park(const Call& call) {
  struct Parking {
    bool returned = false;
    ~Parking() {
      while (!returned && std::uncaught_exceptions() == 0)
        std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } parking;
  call();
  parking.returned = true;
}

/// One call's stretch without the GIL.
class NativeCall final : public detail::Watch {
 public:
  explicit NativeCall(bool stoppable) : stoppable_(stoppable), outer_(std::exchange(own, this)) {
    release();
  }
  NativeCall(const NativeCall&) = delete;
  NativeCall& operator=(const NativeCall&) = delete;
  ~NativeCall() { own = outer_; }

  void release() {
    ++working;
    state_ = PyEval_SaveThread();
  }

  void acquire() {
    --working;
    or_park([&] { PyEval_RestoreThread(std::exchange(state_, nullptr)); });
  }

  /// Waiting for the GIL more often would slow a solve down. A handler's exception stays set.
  void check() override {
    constexpr double pause = 0.1;
    if (!stoppable_ || state_ == nullptr || since_.seconds() < pause) return;
    or_park([&] { PyEval_RestoreThread(std::exchange(state_, nullptr)); });
    bool raised = PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0;
    if (!raised && must_leave()) {
      PyErr_SetNone(PyExc_SystemExit);  // It ends a thread in silence.
      raised = true;
    }
    state_ = PyEval_SaveThread();
    if (raised) throw detail::Interrupted();
    since_ = {};
  }

  void run_apart(const std::function<void()>& work) override {
    std::packaged_task<void()> task(work);
    std::future<void> done = task.get_future();
    std::thread([own_task = std::move(task)]() mutable {
      ++working;
      own_task();
      --working;
    }).detach();
    while (done.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) check();
    done.get();
  }

  static inline thread_local NativeCall* own = nullptr;

 private:
  bool stoppable_;
  NativeCall* outer_;
  PyThreadState* state_ = nullptr;  ///< Null while it holds the GIL.
  detail::Stopwatch since_;
};

inline void run_without_gil(detail::FunctionRef<void()> work, bool stoppable) {
  if (must_leave()) {
    PyErr_SetNone(PyExc_SystemExit);
    throw nb::python_error();
  }
  NativeCall call(stoppable);
  std::exception_ptr failure;
  bool interrupted = false;
  try {
    work();
  } catch (const detail::Interrupted&) {
    interrupted = true;
  } catch (...) {
    failure = std::current_exception();
  }
  call.acquire();
  if (interrupted) throw nb::python_error();
  if (failure) std::rethrow_exception(failure);
}

/// Other Python threads run meanwhile. Work that is short, and would leave an object half changed,
/// is not `stoppable`.
template <std::invocable Work>
auto without_gil(const Work& work, bool stoppable = true) {
  if constexpr (std::is_void_v<decltype(work())>) {
    run_without_gil(work, stoppable);
  } else {
    std::optional<decltype(work())> result;
    run_without_gil([&] { result.emplace(work()); }, stoppable);
    return std::move(result).value();
  }
}

/// Within that work: makes the arguments, calls a Python function, and reads its result.
inline void call_python(nb::handle function, detail::FunctionRef<nb::tuple()> arguments,
                        detail::FunctionRef<void(nb::handle)> read) {
  NativeCall& call = *NativeCall::own;
  call.acquire();
  std::exception_ptr failure;
  try {
    const nb::tuple given = arguments();
    PyObject* result = nullptr;
    or_park([&] { result = PyObject_CallObject(function.ptr(), given.ptr()); });
    if (result == nullptr) throw nb::python_error();
    read(nb::steal(result));
  } catch (...) {
    failure = std::current_exception();
  }
  call.release();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace blws::python
