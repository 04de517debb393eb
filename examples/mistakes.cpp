// Lists the rows of a table that stand out the most, and judges new rows.

#include <blws/blws.hpp>
#include <blws/io/table.hpp>
#include <iostream>

int main() {
  const blws::io::Table table = blws::io::read_table("abalone.csv");
  const auto fit = blws::clean(table.values);  // NaN marks a missing cell.

  blws::Index row = 0;
  fit.row_scores.maxCoeff(&row);
  std::cout << "row " << row << ": " << table.column_names[fit.row_columns[row]] << '\n';

  const Eigen::MatrixXd mended = fit.cleaned(table.values).row(row);
  std::cout << "still odd: " << blws::clean_rows(fit.reference, mended).odd(0) << '\n';
  return 0;
}
