#include "engine/plot/run_picture.hpp"

#include "engine/output/csv.hpp"

namespace saltus::detail {

namespace {

constexpr std::size_t most_charts = 8;
constexpr std::size_t most_lanes = 12;
/// More rules than this would hide the curves. The events' own lanes still show them all.
constexpr std::size_t most_rules = 100;

}  // namespace

RunPicture::RunPicture(const Compiled& compiled)
    : model_(*compiled.model), title_(compiled.document->spec().title), least_jump_(100 * compiled.options.atol) {
    const bool chosen = compiled.document->spec().columns.has_value();
    for (const int column : compiled.columns) {
        const Variable& variable = model_.variables[column];
        const bool wanted = chosen || variable.kind != Variable::Kind::definition || drawn_.size() < 3;
        if (wanted && drawn_.size() < most_charts) drawn_.push_back(column);
        else if (wanted) ++left_out_;
        if (variable.store == Variable::Store::y && phase_pair_.size() < 2) phase_pair_.push_back(column);
    }
    lines_.resize(drawn_.size());
    for (int a = 0; a < count(model_.automata); ++a)
        if (!model_.automata[a].modes.empty()) bands_.push_back({a});
}

void RunPicture::Lanes::add(std::string_view name, double from, double to) {
    auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end() && names.size() > most_lanes) --found;
    if (found == names.end()) {
        found = names.emplace(found, names.size() < most_lanes ? name : "(others)");
        stretches.emplace_back();
    }
    stretches[found - names.begin()].add(from, to);
}

Chart RunPicture::Lanes::chart(std::string title) const {
    Chart chart{.title = std::move(title), .lanes = names};
    for (int k = 0; k < count(names); ++k)
        chart.series.push_back({"", Series::Style::boxes, k, stretches[k].in_lane(k)});
    return chart;
}

void RunPicture::add(const Row& row) {
    const bool first = std::isnan(start_);
    if (first) start_ = row.t;
    for (int k = 0; k < count(drawn_); ++k) lines_[k].add(row.t, row.values[drawn_[k]]);
    if (phase_pair_.size() == 2) {
        const auto spot_of = [&](const Row& at, bool joined) {
            return Spot{at.values[phase_pair_[0]], at.values[phase_pair_[1]], joined};
        };
        const Spot here = spot_of(row, !first && row.t > last_.t);
        phase_.add(here);
        if (!first && !here.joined &&
            (is_jump(spot_of(last_, false).x, here.x) || is_jump(spot_of(last_, false).y, here.y))) {
            phase_jumps_.add(spot_of(last_, false));
            phase_jumps_.add(spot_of(row, true));
        }
    }
    for (Band& band : bands_) {
        if (!first && row.t > last_.t) band.lanes.add(band.mode, last_.t, row.t);
        if (row.modes != last_.modes) band.mode = mode_in_row(model_, row, band.automaton);
    }
    last_ = row;
}

void RunPicture::add(const Event& event) {
    if (event.kind == EventKind::transition) events_.add(event.name, event.t, event.t);
    else events_.add(concat(to_string(event.kind), ": ", event.name), event.t, event.t);
    if (event_times_.size() <= most_rules) event_times_.push_back(event.t);
}

Chart RunPicture::time_chart(int k) {
    const std::string& name = model_.variables[drawn_[k]].name;
    Series line{name, Series::Style::line, k % 6, lines_[k].finish()};
    Series jumps{"jump", Series::Style::dashed, k % 6};
    for (int i = 1; i < count(line.spots); ++i) {
        const Spot before = line.spots[i - 1];
        if (line.spots[i].x > before.x || !is_jump(before.y, line.spots[i].y)) continue;
        jumps.spots.insert(jumps.spots.end(), {{before.x, before.y}, line.spots[i]});
        line.spots[i].joined = false;
    }
    return {.y = {name},
            .series = {line, jumps},
            .rules = event_times_.size() <= most_rules ? event_times_ : Vector{},
            .height = drawn_.size() > 3 ? 110.0 : 150.0};
}

Figure RunPicture::finish(const std::string& failure) {
    Figure figure{title_, left_out_ > 0
                              ? concat(left_out_, " more variables are not drawn. Choose with columns in [output].")
                              : ""};
    if (!failure.empty()) figure.note = "The run could not go on, " + failure;
    for (int k = 0; k < count(drawn_); ++k) figure.charts.push_back(time_chart(k));
    for (const Band& band : bands_)
        if (!band.lanes.names.empty())
            figure.charts.push_back(band.lanes.chart(mode_column(model_.automata[band.automaton])));
    if (!events_.names.empty()) figure.charts.push_back(events_.chart("events"));
    for (Chart& chart : figure.charts) {
        chart.stacked = true;
        chart.x = {&chart == &figure.charts.back() ? "t" : "", false, std::isnan(start_) ? last_.t : start_, last_.t};
    }
    if (phase_pair_.size() == 2)
        figure.charts.push_back({.title = "phase portrait",
                                 .x = {model_.variables[phase_pair_[0]].name},
                                 .y = {model_.variables[phase_pair_[1]].name},
                                 .series = {{"flow", Series::Style::line, 0, phase_.finish()},
                                            {"jump", Series::Style::dashed, 1, phase_jumps_.finish()}},
                                 .height = 260});
    return figure;
}

}  // namespace saltus::detail
