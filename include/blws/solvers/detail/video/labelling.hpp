#pragma once

#include "blws/kernels/arrays/entries.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/solvers/detail/video/picture.hpp"

namespace blws::detail {

/// Marks the set of pixels with the most evidence for the least outline: the Ising model, which
/// DECOLOR (Zhou, Yang and Yu, 2013) solves by graph cuts. Belief propagation along the columns,
/// the rows and the columns again does as well on footage, and takes a register at a time.
class Labelling {
 public:
  /// For each pixel, what marking it gains, and what it costs to part it from the one on its left
  /// and from the one above. Blank rows fill up the last strip.
  Vector<float> evidence;
  Vector<float> left_cost;
  Vector<float> upper_cost;

  explicit Labelling(const Grid& grid)
      : evidence(grid.pixels() + strip * grid.width),
        left_cost(evidence.size()),
        upper_cost(grid.pixels()),
        width_(grid.width),
        height_(grid.height),
        messages_(2 * grid.pixels()),
        turned_(4 * strip * grid.width) {
    for (float* blank : {&evidence[grid.pixels()], &left_cost[grid.pixels()]})
      std::fill_n(blank, strip * width_, 0.0F);
  }

  /// Uses up the evidence.
  void solve(std::uint8_t* marks) {
    std::fill_n(messages_.data(), messages_.size(), 0.0F);
    sweep(width_, height_, evidence.data(), upper_cost.data(), messages_.data());
    for (Index top = 0; top < height_; top += strip) sweep_rows(top);
    sweep(width_, height_, evidence.data(), upper_cost.data(), messages_.data());
    std::transform(evidence.data(), evidence.data() + width_ * height_, marks,
                   [](float e) { return e > 0 ? 1 : 0; });
  }

 private:
  static constexpr Index strip = 16;

  /// Down the columns, and up again. A belief is the evidence plus the messages received.
  static void sweep(Index width, Index height, float* beliefs, const float* costs, float* down) {
    float* const up = down + width * height;
    for (Index at = width; at < width * height; at += width)
      send(beliefs + at - width, up + at, costs + at, down + at, beliefs + at, width);
    for (Index at = width * (height - 1); at > 0; at -= width)
      send(beliefs + at, down + at, costs + at, up + at, beliefs + at - width, width);
  }

  static void send(const float* sender, const float* returned, const float* costs, float* messages,
                   float* receiver, Index count) {
    for_each_entry<float>(0, count, [=]<class V>(V, Index k) {
      const V message = (V::load(sender + k) - V::load(returned + k)).clipped(V::load(costs + k));
      (V::load(receiver + k) + message - V::load(messages + k)).store(receiver + k);
      message.store(messages + k);
    });
  }

  /// A strip of rows is turned into columns, and back.
  void sweep_rows(Index top) {
    const Index size = strip * width_;
    float* const rows = &evidence[top * width_];
    float* const beliefs = turned_.data();
    float* const costs = beliefs + size;
    transpose({rows, width_, strip, width_}, {beliefs, strip, width_, strip});
    transpose({&left_cost[top * width_], width_, strip, width_}, {costs, strip, width_, strip});
    std::fill_n(costs + size, 2 * size, 0.0F);
    sweep(strip, width_, beliefs, costs, costs + size);
    transpose({beliefs, strip, width_, strip}, {rows, width_, strip, width_});
  }

  /// By squares that are turned in registers. One side is a multiple of the strip.
  template <std::same_as<float> S = float>
  [[gnu::flatten]] static void transpose(In<float> from, Out<float> to) {
    constexpr int side = packet_size<float>;
    const Index rows = from.rows() / side * side;
    const Index cols = from.cols() / side * side;
    for (Index j = 0; j < cols; j += side) {
      for (Index i = 0; i < rows; i += side) {
        Eigen::internal::PacketBlock<typename Eigen::internal::find_best_packet<S, side>::type,
                                     side>
            square;
        unrolled<side>(
            [&](int k) { square.packet[k] = Entries<float>::load(&from(i, j + k)).value; });
        Eigen::internal::ptranspose(square);
        unrolled<side>([&](int k) { Entries<float>{square.packet[k]}.store(&to(j, i + k)); });
      }
    }
    for (Index j = 0; j < from.cols(); ++j) {
      for (Index i = j < cols ? rows : 0; i < from.rows(); ++i) to(j, i) = from(i, j);
    }
  }

  Index width_;
  Index height_;
  Vector<float> messages_;
  Vector<float> turned_;
};

}  // namespace blws::detail
