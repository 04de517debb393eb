#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/table_model.hpp"

// A table's model as one list of numbers, for pickles and saved models. It starts with its version;
// the fields follow in the order of `pass`, each list and array after its size.

namespace blws::detail {

class TablePacking {
 public:
  static Vector<double> pack(TableModel model) {
    TablePacking packing;
    if (model.fitted() || model.own.width() > 0) packing.pass(model);
    Vector<double> numbers(std::ssize(packing.numbers_));
    std::copy(packing.numbers_.begin(), packing.numbers_.end(), numbers.data());
    return numbers;
  }

  /// Throws unless the numbers are a whole model of a table with so many columns.
  static TableModel unpack(const Vector<double>& numbers, Index cols) {
    TableModel model;
    if (numbers.size() == 0) return model;
    TablePacking packing;
    packing.numbers_.assign(numbers.data(), numbers.data() + numbers.size());
    packing.reading_ = true;
    packing.pass(model);
    require(packing.next_ == numbers.size());
    if (model.own.width() > 0) check(model.own, cols, std::ssize(model.blend.layout.usual_levels));
    if (model.fitted() || model.own.angles.empty()) check(model, std::max(cols, model.own.width()));
    return model;
  }

 private:
  static constexpr int version = 2;

  static void require(bool sound) {
    if (!sound) reject("the table's model is damaged");
  }

  void pass(TableModel& model) {
    int found = model.own.width() > 0 ? version : 1;
    pass(found);
    if (found != 1 && found != version)
      reject("the table's model has version ", found, "; this release reads up to ", version);
    SheetLayout& layout = model.blend.layout;
    for (Logarithm& log : sized(model.logarithms))
      pass_all(log.column, log.shift, log.least, log.highest);
    pass_all(layout.origins, layout.scales, layout.score_basis);
    for (Indicator& indicator : sized(layout.indicators))
      pass_all(indicator.category, indicator.level);
    for (int& level : sized(layout.usual_levels)) pass(level);
    pass(model.blend.members);
    pass_all(model.blend.weights, model.blend.variance_factors, model.offsets, model.scales,
             model.lows, model.highs, model.calibration, model.errors);
    if (found == 1) return;
    for (Index& source : sized(model.own.sources)) pass(source);
    for (Index& source : sized(model.own.categories)) pass(source);
    for (Angle& angle : sized(model.own.angles)) pass_all(angle.column, angle.low);
    for (Matrix<double>& array : sized(model.own.arrays)) pass(array);
  }

  /// As one list of fits.
  void pass(std::vector<Member>& members) {
    Member all;
    for (const Member& member : members) all.insert(all.end(), member.begin(), member.end());
    members.clear();
    for (SheetFit& fit : sized(all)) {
      pass_all(fit.model, fit.columns.begin, fit.columns.size, fit.setting, fit.parameters);
      if (members.empty() || members.back()[0].model != fit.model ||
          members.back()[0].setting != fit.setting)
        members.emplace_back();
      members.back().push_back(std::move(fit));
    }
  }

  /// The first models go by a number, and later ones by the next number and their letters.
  void pass(std::string& name) {
    constexpr std::array numbered{"categories", "mixture", "series", "interpolation", "groups"};
    Index number = std::find(numbered.begin(), numbered.end(), name) - numbered.begin();
    pass(number);
    require(number >= 0 && number <= std::ssize(numbered));
    if (number < std::ssize(numbered)) return void(name = numbered[number]);
    for (char& letter : sized(name)) pass(letter);
  }

  template <std::copyable... T>
  void pass_all(T&... fields) {
    (pass(fields), ...);
  }

  void pass(double& value) {
    if (!reading_) return numbers_.push_back(value);
    require(next_ < std::ssize(numbers_) && std::isfinite(numbers_[next_]));
    value = numbers_[next_++];
  }

  template <std::integral T>
  void pass(T& value) {
    auto number = static_cast<double>(value);
    pass(number);
    require(std::abs(number) <= std::numeric_limits<int>::max());
    value = static_cast<T>(number);
  }

  template <int Cols>
  void pass(Eigen::Matrix<double, Eigen::Dynamic, Cols>& array) {
    Index rows = array.rows();
    Index cols = array.cols();
    pass_all(rows, cols);
    require(rows >= 0 && cols >= 0 && (Cols != 1 || cols == 1) && has_room(rows * cols));
    array.resize(rows, cols);
    for (Index k = 0; k < array.size(); ++k) pass(array.data()[k]);
  }

  template <std::copyable List>
  List& sized(List& list) {
    Index size = std::ssize(list);
    pass(size);
    require(size >= 0 && has_room(size));
    list.resize(size);
    return list;
  }

  [[nodiscard]] bool has_room(Index count) const {
    return !reading_ || count <= std::ssize(numbers_) - next_;
  }

  static void check(const OwnColumns& own, Index cols, Index categories) {
    const auto has_each_once = [](std::vector<Index> sources, Index count) {
      std::sort(sources.begin(), sources.end());
      for (Index k = 0; k < std::ssize(sources); ++k) require(sources[k] == k);
      require(std::ssize(sources) == count);
    };
    std::vector<Index> distinct;
    auto angle = own.angles.begin();
    for (Index k = 0; k < own.width(); ++k) {
      if (own.is_sine(k)) {
        require(!own.is_sine(k + 1) && angle != own.angles.end() &&
                (angle++)->column == own.sources[k]);
      } else {
        distinct.push_back(own.sources[k]);
      }
    }
    require(angle == own.angles.end() && own.angles.empty() == own.arrays.empty());
    has_each_once(distinct, cols);
    has_each_once(own.categories, categories);
    for (const Matrix<double>& array : own.arrays)
      require(array.rows() == 0 || array.rows() == own.width());
  }

  static void check(const TableModel& model, Index cols) {
    const SheetLayout& layout = model.blend.layout;
    const Index width = layout.width();
    const Index categories = std::ssize(layout.usual_levels);
    require(layout.numbers() == cols && layout.scales.size() == width &&
            layout.first_indicator() + std::ssize(layout.indicators) == width);
    for (const Logarithm& log : model.logarithms)
      require(log.column >= 0 && log.column < cols && log.least + log.shift > 0);
    for (const Indicator& indicator : layout.indicators)
      require(indicator.category >= 0 && indicator.category < categories);
    for (const Vector<double>* own : {&model.offsets, &model.scales, &model.lows, &model.errors})
      require(own->size() == 0 || own->size() == cols);
    require(model.highs.size() == model.lows.size() && model.blend.variance_factors.size() == cols);
    for (const Member& member : model.blend.members) {
      for (const SheetFit& fit : member)
        require(fit.columns.begin >= 0 && fit.columns.size > 0 && fit.columns.end() <= width);
    }
    require(model.blend.weights.rows() == std::ssize(model.blend.members) + 2 &&
            model.blend.weights.cols() == width);
  }

  std::vector<double> numbers_;
  Index next_ = 0;
  bool reading_ = false;
};

}  // namespace blws::detail
