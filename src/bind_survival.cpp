#include "bind.h"
#include "survival/moments.h"
#include "survival/risks.h"

using namespace semicausal;
using namespace semicausal::survival;

namespace {

// Reads the list that new_follow_up() makes in R, and borrows its numbers.
FollowUp as_follow_up(const Rcpp::List& follow_up) {
  const Rcpp::NumericVector time = follow_up["time"];
  const Rcpp::IntegerVector end = follow_up["end"];
  const Rcpp::IntegerVector arm = follow_up["arm"];
  const Rcpp::NumericVector weights = follow_up["weights"];
  return {time.begin(),
          end.begin(),
          arm.begin(),
          weights.size() > 0 ? weights.begin() : nullptr,
          static_cast<size_t>(time.size()),
          static_cast<size_t>(Rcpp::CharacterVector(arm.attr("levels")).size()),
          as_rows(follow_up["order"])};
}

End as_end(const std::string& name) {
  return as_enum<End>(
      name,
      {{"event", kEvent}, {"competing", kCompeting}, {"censored", kCensored}});
}

// These read the list that new_hazard() makes in R, and borrow its ratios.
Ratios as_ratios(const Rcpp::List& hazard) {
  const Rows periods = as_rows(hazard["period_of_cell"]);
  return {as_view(hazard["ratios"]), hazard["by_arm"], periods.back() + 1,
          periods};
}

Hazard as_hazard(const Rcpp::List& hazard) {
  return {as_ratios(hazard),
          {as_matrix(hazard["inner"]), as_matrix(hazard["atom"]),
           as_matrix(hazard["common"]), Rcpp::as<Vector>(hazard["partial"])},
          hazard["is_damped"]};
}

Causes as_causes(const Rcpp::List& causes) {
  Causes out;
  for (const Rcpp::List hazard : causes) out.push_back(as_hazard(hazard));
  return out;
}

// Reads the list that new_timeline() makes in R.
Timeline as_timeline(const Rcpp::List& timeline) {
  return {Rcpp::as<Vector>(timeline["cuts"]), as_rows(timeline["points"]),
          timeline["is_mean_time"]};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_draw_moments(const Rcpp::List& follow_up, const std::string& end,
                            const std::vector<double>& periods, double count) {
  const Moments moments =
      draw_moments(as_follow_up(follow_up), as_end(end), periods, count);
  return Rcpp::List::create(Rcpp::Named("row") = wrap_rows(moments.row),
                            Rcpp::Named("period") = wrap_rows(moments.period),
                            Rcpp::Named("is_case") = moments.is_case);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_baseline(const Rcpp::List& follow_up, const std::string& end,
                            const Rcpp::List& hazard,
                            const std::vector<double>& cuts) {
  const Baseline baseline = fit_baseline(as_follow_up(follow_up), as_end(end),
                                         as_ratios(hazard), cuts);
  return Rcpp::List::create(
      Rcpp::Named("inner") = wrap_matrix(baseline.inner),
      Rcpp::Named("atom") = wrap_matrix(baseline.atom),
      Rcpp::Named("common") = wrap_matrix(baseline.common),
      Rcpp::Named("partial") = baseline.partial);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_predict_risks(const Rcpp::List& causes,
                                      const Rcpp::List& timeline, int rows,
                                      const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const Causes hazards = as_causes(causes);
  const Timeline line = as_timeline(timeline);
  const size_t columns = line.points.size() * hazards[0].baseline.inner.cols();
  Rcpp::NumericMatrix out(rows, static_cast<int>(columns));
  predict_risks(hazards, line, rows, out.begin(), run);
  return out;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_correct_risks(const Rcpp::List& follow_up,
                                      const Rcpp::List& causes,
                                      const Rcpp::List& censoring,
                                      const std::vector<double>& caps,
                                      const Rcpp::List& timeline,
                                      const Rcpp::List& runtime) {
  Runtime run = as_runtime(runtime);
  const FollowUp rows = as_follow_up(follow_up);
  const Timeline line = as_timeline(timeline);
  Rcpp::NumericMatrix out(static_cast<int>(rows.rows),
                          static_cast<int>(line.points.size()));
  correct_risks(rows, as_causes(causes), as_hazard(censoring), caps, line,
                out.begin(), run);
  return out;
}
