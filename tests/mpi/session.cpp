// Starts MPI around the test run.

#include <mpi.h>

namespace {

struct MpiSession {
  MpiSession() noexcept {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  }
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;
  ~MpiSession() { MPI_Finalize(); }
};

const MpiSession session;

}  // namespace
