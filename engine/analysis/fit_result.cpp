// What a fit has found, and how far to trust it.

#include "engine/analysis/fit.hpp"

namespace saltus::detail {

FitResult Fit::result() const {
    FitResult result{.failure = explain_failure(),
                     .warnings = warnings_,
                     .names = scenario_.names,
                     .values = best_.at,
                     .errors = Vector(best_.at.size(), not_a_number),
                     .samples = count(run_.samples()),
                     .runs = runs_,
                     .fitted = std::vector<Vector>(data().columns.size(), Vector(data().t.size(), not_a_number))};
    if (!best_.failure.empty()) return result;
    result.rms = std::sqrt(best_.squares() / result.samples);
    for (int i = 0; i < result.samples; ++i) {
        const SampledRun::Sample& sample = run_.samples()[i];
        result.fitted[sample.column][sample.row] = sample.value + best_.values[i];
    }
    if (stopped_at_)
        result.warnings.push_back(concat("a transition stops the fitted run at t = ", rounded(*stopped_at_, 10),
                                         ", and the later samples are compared with its final values"));
    if (result.failure.empty()) judge(result);
    return result;
}

std::string Fit::explain_failure() const {
    using Kind = LeastSquaresEnd::Kind;
    if (!is_over_) return "interrupted";
    if (!end_)
        return concat("the fit cannot begin, since with the scenario's values ", best_.failure,
                      ". Give others with --set");
    if (end_->has_converged()) return "";
    const std::string opening = concat("the fit has not converged: after ", runs_, " runs its rms is ",
                                       rounded(std::sqrt(best_.squares() / count(best_.values))));
    if (end_->kind == Kind::blocked)
        return concat(opening, ", and would fall further towards values at which ", end_->obstacle,
                      ". Keep it from those with --free NAME=LOW:HIGH, or start from others with --set");
    if (end_->kind == Kind::stalled)
        return concat(
            opening,
            ", and no step lowers it, though its slopes say that one should. An event may be passing a "
            "sample there, or the run may be too coarse. Start from other values with --set, or tighten --rtol");
    return concat(opening, ", and still falls. Go on from these values with --set, bound them, or free fewer names");
}

void Fit::judge(FitResult& result) const {
    const auto listed = [&](const std::vector<int>& group) {
        std::string text;
        for (int k = 0; k < count(group); ++k)
            text += concat(k == 0 ? "" : (k + 1 < count(group) ? ", " : " and "), in_quotes(result.names[group[k]]));
        return text;
    };
    const auto warn = [&](const auto&... parts) { result.warnings.push_back(concat(parts...)); };
    const Determination found = determine(best_);
    result.errors = found.errors;
    if (!found.idle.empty())
        warn("the data cannot tell the value of ", listed(found.idle), ", on which no sample depends at these values");
    for (const std::vector<int>& group : found.aliased)
        warn("the data cannot tell ", listed(group),
             " apart: other values of them fit as well, so they have no errors. "
             "Fix one of them, or measure another variable");
    for (const std::vector<int>& group : found.close)
        warn("the data can hardly tell ", listed(group), " apart: a change in one is nearly undone by the rest");
    for (int k = 0; k < count(result.values); ++k)
        if (result.values[k] == low_[k] || result.values[k] == high_[k])
            warn(in_quotes(result.names[k]), " ends on its ", result.values[k] == low_[k] ? "lower" : "upper",
                 " bound, which the errors take no account of");
    if (result.samples == count(result.values)) warn("there are only as many samples as names, so there are no errors");
    if (end_->kind == LeastSquaresEnd::Kind::on_corner)
        warn(
            "the sum of squares is not smooth at these values, as where an event passes a sample, so they may be a "
            "standard error or so from its least");
    if (has_pattern(best_))
        warn(
            "the residuals follow a pattern, so the errors are too small. The model may lack something, or this may be "
            "only a local minimum; --plot shows which");
}

}  // namespace saltus::detail
