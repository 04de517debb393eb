#pragma once

namespace blws::cli {

/// Under ulimit -v or -d, OpenBLAS tries for ever to get a buffer that does not fit. This throws if
/// those for so many threads cannot fit, and otherwise takes them now, before the data does.
void reserve_blas_memory(int threads);

}  // namespace blws::cli
