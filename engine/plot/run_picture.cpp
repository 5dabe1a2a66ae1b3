#include "engine/plot/run_picture.hpp"

namespace saltus::detail {

namespace {

/// More rules than this would hide the curves. The events' own lanes still show them all.
constexpr std::size_t most_rules = 100;

/// From the run's times to those of a user who ran it backward.
void mirror_time(Chart& chart) {
    for (Series& series : chart.series)
        for (Spot& spot : series.spots) spot.x = -spot.x;
    for (double& rule : chart.rules) rule = -rule;
    chart.raster.from = -chart.raster.from;
    chart.raster.to = -chart.raster.to;
    chart.x.low = 0 - std::exchange(chart.x.high, 0 - chart.x.low);
}

}  // namespace

RunPicture::RunPicture(const Compiled& compiled, const PlotChoice& choice)
    : compiled_(compiled),
      window_(choose_window(compiled.options, choice.window)),
      modes_(*compiled.model, window_, omissions_),
      events_(*compiled.model, window_),
      phase_pair_(choice.columns.empty() ? choose_phase_pair(compiled) : std::vector<int>{}) {
    const std::vector<Overlay> overlays = choose_panels(compiled, choice.columns);
    panels_.reserve(overlays.size());
    for (const Overlay& overlay : overlays) panels_.emplace_back(compiled, overlay, window_, omissions_);
    if (std::string undrawn = describe_undrawn(compiled, overlays); !undrawn.empty())
        omissions_.push_back(std::move(undrawn));
}

TracePlan RunPicture::trace_plan() const {
    // The run's own ends are no edges of a window, and need no finer trace.
    const TimeWindow run = choose_window(compiled_.options, "");
    TracePlan plan{window_.from > run.from ? window_.from : -infinity, window_.to < run.to ? window_.to : infinity,
                   true, phase_pair_, modes_.automata()};
    for (const VariablePanel& panel : panels_)
        plan.variables.insert(plan.variables.end(), panel.variables().begin(), panel.variables().end());
    return plan;
}

void RunPicture::add(const Row& row) {
    const double t = window_.shown(row.t);
    if (t < window_.from || t > window_.to) return;
    for (VariablePanel& panel : panels_) panel.add(t, row.values);
    if (!phase_pair_.empty()) add_phase({row.values[phase_pair_[0]], row.values[phase_pair_[1]], t > last_time_}, t);
    if (t > last_time_) modes_.add(last_time_, t, row);
    misses_instants_ |= std::exchange(untraced_event_, infinity) < t;
    last_time_ = t;
}

void RunPicture::add_phase(const Spot& here, double t) {
    phase_.add(here);
    const Spot before = std::exchange(last_phase_, here);
    if (t <= last_time_ &&
        (is_jump(before.x, here.x, compiled_.options) || is_jump(before.y, here.y, compiled_.options))) {
        phase_jumps_.add({before.x, before.y});
        phase_jumps_.add({here.x, here.y, true});
    }
}

void RunPicture::add(const Event& event) {
    const double t = window_.shown(event.t);
    if (t < window_.from || t > window_.to) return;
    events_.add(t, event);
    if (event_times_.size() <= most_rules) event_times_.push_back(t);
    // Time can move within an instant, as bounces accumulate. A row at either side of the event will do.
    if (t > last_time_) untraced_event_ = std::min(untraced_event_, t);
}

Chart RunPicture::phase_portrait() {
    return {.title = "phase portrait",
            .x = axis_for(compiled_, compiled_.model->variables[phase_pair_[0]].name),
            .y = axis_for(compiled_, compiled_.model->variables[phase_pair_[1]].name),
            .series = {{"flow", Series::Style::line, 0, phase_.finish()},
                       {"jump", Series::Style::dashed, 1, phase_jumps_.finish()}},
            .height = 260};
}

Figure RunPicture::finish(const std::string& failure) {
    Figure figure{.title = compiled_.document->spec().title, .omissions = omissions_};
    if (!failure.empty()) figure.note = "The run could not go on, " + failure;
    else if (std::isnan(last_time_)) figure.note = "The run ended before the window.";
    if (misses_instants_)
        figure.omissions.emplace_back(
            "Where events crowd, values and modes are read at only some of them. Narrow with --plot-window.");
    for (int k = 0; k < count(panels_); ++k) {
        Chart& chart = figure.charts.emplace_back(panels_[k].finish(k, panels_.size() > 3 ? 110 : 150));
        if (event_times_.size() <= most_rules && chart.raster.rows.empty()) chart.rules = event_times_;
    }
    modes_.finish(figure.charts);
    events_.finish(figure.charts, figure.omissions);
    const double end =
        std::isnan(last_time_) && window_.to < infinity ? window_.to : std::fmax(last_time_, window_.from);
    for (Chart& chart : figure.charts) {
        chart.stacked = true;
        chart.x = {&chart == &figure.charts.back() ? "t" : "", false, window_.from, end,
                   &chart == &figure.charts.back() ? about_name(compiled_, "t").unit : ""};
        if (window_.is_backward) mirror_time(chart);
    }
    if (!phase_pair_.empty()) figure.charts.push_back(phase_portrait());
    return figure;
}

}  // namespace saltus::detail
