#pragma once

#include "blws/io/matrix_market_writer.hpp"
#include "blws/io/table_writer.hpp"
#include "input/input.hpp"
#include "output/output_folder.hpp"

// Matrices of the input's shape, written in the input's format.
namespace blws::cli {

/// What a matrix is for decides how some formats hold it.
enum class Role { low_rank, sparse, completed, uncertainty, cleaned };

template <ScalarType S>
void save_coordinates(OutputFolder& output, const std::string& name, const Input& input,
                      const Matrix<S>& band) {
  const Index entries =
      team::sum(Index{band.size() - std::count(band.data(), band.data() + band.size(), S(0))});
  output.add_in_turn(name, std::ios::ate, [&](std::ostream& out) {
    if (team::is_leader())
      io::detail::write_coordinate_header<S>(out, input.info.rows, input.info.cols, entries);
    for (Index i = 0; i < band.rows(); ++i) {
      for (Index j = 0; j < band.cols(); ++j) {
        if (band(i, j) != S(0))
          io::detail::write_coordinate_entry(out, input.band.first + i, j, band(i, j));
      }
    }
  });
}

/// One line for each pair that the input rates.
template <ScalarType S>
void save_ratings(OutputFolder& output, const std::string& name, const Input& input,
                  const Matrix<S>& matrix) {
  const std::string& separator = input.ratings->separator;
  output.add_in_turn(name, {}, [&](std::ostream& out) {
    input.ratings->observations.for_each([&](Index row, Index col, double) {
      io::detail::write_label(out, input.row_ids[row], separator);
      io::detail::write_label(out << separator, input.column_ids[col], separator);
      out << separator << io::detail::format_number(std::real(matrix(row, col))) << '\n';
    });
  });
}

/// To a multiple of the power of ten that is at most `step`, but to no more than `most` digits.
inline double rounded_to(double value, double step, int most) {
  if (value == 0 || !(step > 0)) return value;
  const double digits = std::floor(std::log10(std::abs(value))) - std::floor(std::log10(step));
  if (digits < 0) return 0;
  std::array<char, 32> text{};
  const int after_first = static_cast<int>(std::min<double>(digits, most - 1));
  char* const end = std::to_chars(text.data(), text.data() + text.size(), value,
                                  std::chars_format::scientific, after_first)
                        .ptr;
  return io::detail::parse_plain_number({text.data(), end}).value_or(value);
}

template <ScalarType S>
void save_table(OutputFolder& output, const std::string& name, const Input& input,
                const Matrix<S>& matrix, Role role) {
  io::Table table = *input.table;
  for (Index k = 0; k < matrix.size(); ++k) {
    constexpr int digits = 4;  // More would say nothing of a standard deviation.
    const double value = std::real(matrix(k));
    table.values(k) = role == Role::uncertainty
                          ? rounded_to(value, std::numeric_limits<double>::min(), digits)
                          : value;
  }
  // Totals of the data say nothing of another matrix, so only their labels stay.
  for (std::vector<std::string>& line : table.layout.footer) {
    for (std::string& cell : line) {
      if (io::detail::is_number(cell)) cell.clear();
    }
  }
  output.add(name, [&](const std::filesystem::path& path) { io::write_table(path, table); });
}

/// Not for images and video, whose results are pictures, nor for a completed text table.
template <ScalarType S>
void save_like_input(OutputFolder& output, const Input& input, Role role, const Matrix<S>& band) {
  constexpr std::array stems = {"low_rank", "sparse", "completed", "uncertainty", "cleaned"};
  const std::string name = stems[static_cast<int>(role)] + input.ending;
  if (input.format == Format::npy) {
    output.add_npy_band<S>(name, input.info, band);
  } else if (input.table) {
    save_table(output, name, input, band, role);
  } else if (input.ratings) {
    save_ratings(output, name, input, band);
  } else if ((role == Role::sparse || role == Role::cleaned) && input.info.is_sparse) {
    save_coordinates(output, name, input, band);
  } else {
    output.add_in_turn(name, {}, [&](std::ostream& out) {
      io::detail::write_array_band<S>(out, input.info.rows, input.band.first, band);
    });
  }
}

}  // namespace blws::cli
