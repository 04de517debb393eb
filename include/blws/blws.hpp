#pragma once

/// @mainpage Reference
///
/// `<blws/blws.hpp>` includes all of the namespace blws. Each header of blws::io and blws::mpi is
/// included by itself. The manual in `docs/` has a worked example of each job.
///
/// Job | Call | Options | Result
/// --- | --- | --- | ---
/// Split exact data | blws::robust_pca() | blws::RobustPcaOptions | blws::RobustPca
/// Split noisy data; find mistakes | blws::clean() | blws::CleanOptions | blws::Cleaning
/// Fill gaps | blws::complete() | blws::CompletionOptions | blws::Completion
/// Recommend | blws::fit_recommender() | blws::RecommenderOptions | blws::Recommender
/// Take a partial SVD | blws::partial_svd() | blws::PartialSvdOptions | blws::PartialSvd
/// Speed up a solver | blws::Thresholder | blws::ThresholdOptions | blws::Shrunk
/// Separate video | blws::BackgroundModel | blws::BackgroundOptions | blws::SeparatedFrames
/// Split a stream | blws::RobustPcaStream | blws::StreamOptions | blws::StreamedColumns
///
/// An option's default stands beside its name, or after "Default:" if it is left unset. `A*` is the
/// conjugate transpose of A, `|A|_*` its nuclear norm, and `|A|_F` its Frobenius norm. A triplet is
/// a singular value with its two vectors. Names that are not listed here may change.

/// @namespace blws
/// The solvers, the SVD backends and the operators.

/// @namespace blws::io
/// Readers and writers. A bad file throws FileError, and a file is written whole or not at all.

/// @namespace blws::mpi
/// The solvers across processes. Every process calls them with the same options and its own band of
/// rows, in the order of the ranks. A result holds the local rows of U and of whatever else has a
/// row for each of the matrix. All else is the same in every process.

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
