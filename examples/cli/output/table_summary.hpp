#pragma once

#include "blws/solvers/completion_result.hpp"
#include "input/input.hpp"

// What there is to say of a table besides its linear model.
namespace blws::cli {

/// Says what the fills draw on, and gives the flags that ask for the same.
std::string describe_parts(Session& session, const Input& input, const TableParts& parts);

/// Says which columns of text were filled, and which keep their gaps.
void describe_categories(Session& session, const Input& input);

/// Warns of far-out values, by their cells.
void describe_suspects(Session& session, const Input& input, const std::vector<Suspect>& suspects);

/// The same for a table's repeated ones alone, where all are taken as data.
void warn_of_marks(Session& session, const Input& input);

void warn_of_angles(Session& session, const Input& input, const std::vector<Index>& columns);

}  // namespace blws::cli
