#pragma once

#include "input/input.hpp"
#include "session.hpp"

namespace blws::cli {

/// The whole command. Gives its exit code.
int run(int argc, const char* const* argv);

void run_svd(Session& session, const Input& input);
void run_rpca(Session& session, const Input& input);
void run_clean(Session& session, const Input& input);
void run_new_rows(Session& session);
void run_stream(Session& session, Input& input);
void run_video(Session& session);
void run_complete(Session& session, const Input& input);
void run_saved_model(Session& session);

/// Calls `command` with a zero of the scalar type that the input and --float ask for.
template <std::invocable<double> Command>
void with_scalar_type(const Session& session, const Input& input, const Command& command) {
  if (session.arguments().single_precision) {
    input.info.is_complex ? command(std::complex<float>()) : command(0.0F);
  } else {
    input.info.is_complex ? command(std::complex<double>()) : command(0.0);
  }
}

}  // namespace blws::cli
