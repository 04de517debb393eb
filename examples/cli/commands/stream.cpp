// blws rpca --window: reads, solves and writes as it goes.
#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "commands/streaming.hpp"
#include "output/footage.hpp"

namespace blws::cli {
namespace {

StreamOptions stream_options(Session& session, const Input& input) {
  const Arguments& a = session.arguments();
  StreamOptions options{
      .window = input.window, .lambda = a.lambda, .tolerance = a.tol, .seed = a.seed};
  if (a.noise_given && !a.noise_auto) options.noise = a.noise;
  options.max_iterations = a.max_iterations.value_or(options.max_iterations);
  return options;
}

void describe_stream(Session& session, const Input& input, const StreamReport& report, Index frames,
                     double seconds, bool cancelled) {
  Report total = report.total;
  if (cancelled) total.status = Status::cancelled;
  session.record(total);
  const std::string read_as = describe_frames(*input.frame_shape, input.depth, frames);
  Document& document = session.report();
  document.set("read_as", read_as);
  document.set("rows", input.info.rows);
  document.set("columns", frames);
  document.set("window", input.window);
  document.set("windows", report.windows);
  document.set("unconverged_windows", report.unconverged_windows);
  document.set("noise", report.noise);
  document.set("precision", "single");
  document.set("frames_per_second", static_cast<double>(frames) / seconds);
  session.say(detail::join(cancelled ? "Cancelled after " : "Split ", read_as, " in ",
                           counted(report.windows, "window"), " and ", rounded(seconds), " s, ",
                           rounded(static_cast<double>(frames) / seconds),
                           " frames a second. The last has rank ", total.rank, " and noise ",
                           rounded(report.noise), "."));
  if (report.unconverged_windows > 0)
    session.warn(counted(report.unconverged_windows, "window") +
                 " did not converge; raise --max-iterations or --tol");
}

}  // namespace

void run_stream(Session& session, Input& input) {
  const detail::Stopwatch clock;
  std::vector<std::string> names = Footage::names(session.arguments());
  names.emplace_back("report.json");
  OutputFolder output(session, names);
  Footage footage(session, output, input);
  media::FrameReader& reader = *input.reader;
  session.say(
      detail::join("Streaming ", input.source.name, " in windows of ", input.window, " frames."));
  Session::catch_interrupts();
  keep_freed_memory();

  Index read = 0;
  const Index expected = session.shows_progress() ? reader.expected_frames() : 0;
  const auto write = [&](const StreamedColumns<float>& done) {
    if (done.count() == 0) return;
    footage.add(done.first, done.data, done.background, done.sparse);
    output.publish_so_far();
    session.show_progress(progress_line(done.first + done.count(), expected, clock.seconds()));
  };
  const auto next = [&]() -> std::optional<media::Image> {
    if (read < std::ssize(input.frames.images)) return std::exchange(input.frames.images[read], {});
    return reader.next();
  };
  bool cancelled = false;
  const StreamReport report = with_backend<float>(session.arguments(), [&](auto backend) {
    RobustPcaStream stream(stream_options(session, input), backend);
    for (std::optional<media::Image> image;
         (read == 0 || !Session::interrupted()) && (image = next()); ++read) {
      const detail::In<float> column(image->pixels.data(), input.info.rows, 1, input.info.rows);
      write(stream.push(column.map()));
    }
    cancelled = Session::interrupted();
    write(stream.flush());
    return stream.report();
  });
  for (const std::string& warning : reader.decoder().warnings) session.warn(warning);
  describe_stream(session, input, report, read, clock.seconds(), cancelled);
  footage.finish();
  output.commit();
}

}  // namespace blws::cli
