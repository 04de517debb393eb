#pragma once

// Everything that is not opt-in. Readers and writers are in blws/io/, and MPI is in blws/mpi/.

#include "blws/operators/augmented.hpp"
#include "blws/operators/centered.hpp"
#include "blws/operators/sparse_plus_low_rank.hpp"
#include "blws/solvers/background.hpp"
#include "blws/solvers/clean.hpp"
#include "blws/solvers/complete.hpp"
#include "blws/solvers/estimate_noise.hpp"
#include "blws/solvers/fold_in.hpp"
#include "blws/solvers/foreground_mask.hpp"
#include "blws/solvers/recommend.hpp"
#include "blws/solvers/recover.hpp"
#include "blws/solvers/robust_pca.hpp"
#include "blws/solvers/split_columns.hpp"
#include "blws/solvers/stream.hpp"
#include "blws/solvers/top_columns.hpp"
#include "blws/solvers/uncertainty.hpp"
#include "blws/svd/block_lanczos_evd.hpp"
#include "blws/svd/partial_svd.hpp"
#include "blws/svd/shrink.hpp"
#include "blws/svd/thresholder.hpp"
