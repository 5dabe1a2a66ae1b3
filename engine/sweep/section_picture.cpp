#include "engine/sweep/section_picture.hpp"

#include "engine/analysis/read_states.hpp"
#include "engine/plot/captions.hpp"

namespace saltus::detail {

SectionPicture::SectionPicture(const Sweep& sweep) : sweep_(sweep) {
    // Bounds the memory of the first rows.
    constexpr int most_candidates = 64;
    const auto add_candidates = [&](const std::vector<int>& variables) {
        for (int k = 0; k < count(sweep.columns) && count(candidates_) < most_candidates; ++k)
            if (contains(variables, sweep.columns[k])) candidates_.push_back(k);
    };
    // Columns that the scenario lists are its author's choice.
    if (!sweep.compiled.document->spec().columns) add_candidates(returning_states(sweep.compiled, {}));
    if (candidates_.empty()) add_candidates(sweep.columns);
}

int SectionPicture::width() const { return candidates_.empty() ? 0 : candidates_.back() + 1; }

const Variable& SectionPicture::variable(int candidate) const {
    return sweep_.compiled.model->variables[sweep_.columns[candidates_[candidate]]];
}

void SectionPicture::add(std::span<const double> values) {
    // Enough for any variable that is going to move to have done so.
    constexpr std::size_t rows_to_choose_from = 4096;
    Vector row;
    for (const int column : candidates_) row.push_back(values[column]);
    // A run that never has the event leaves a row with no values.
    if (std::ranges::all_of(row, [](double value) { return std::isnan(value); })) return;
    ++points_;
    if (!planes_.empty()) return draw(row);
    first_rows_.push_back(std::move(row));
    if (first_rows_.size() == rows_to_choose_from) choose_planes();
}

bool SectionPicture::moves(int candidate) const {
    // In tolerances. A spread that is no wider is the run's own error.
    constexpr double noise = 10;
    double low = infinity;
    double high = -infinity;
    for (const Vector& row : first_rows_) {
        low = std::fmin(low, row[candidate]);
        high = std::fmax(high, row[candidate]);
    }
    const Options& options = sweep_.compiled.options;
    return high - low > noise * Tolerance{options.atol * variable(candidate).scale, options.rtol}.between(low, high);
}

void SectionPicture::choose_planes() {
    // Their three pairs fill a screen.
    constexpr int most_drawn = 3;
    std::vector<int> drawn;
    for (int k = 0; k < count(candidates_) && count(drawn) < most_drawn; ++k)
        if (moves(k)) drawn.push_back(k);
    // A periodic orbit is one point.
    if (drawn.empty()) drawn = {0, std::min(1, count(candidates_) - 1)};
    if (drawn.size() == 1) drawn.push_back(drawn.front());
    for (int up = 1; up < count(drawn); ++up)
        for (int across = 0; across < up; ++across) planes_.push_back({drawn[across], drawn[up]});
    for (const Vector& row : std::exchange(first_rows_, {})) draw(row);
}

void SectionPicture::draw(const Vector& row) {
    for (Plane& plane : planes_) {
        const Vector& earlier = plane.across == plane.up ? last_row_ : row;
        if (!earlier.empty() && std::isfinite(earlier[plane.across] + row[plane.up]))
            plane.spots.add({earlier[plane.across], row[plane.up]});
    }
    last_row_ = row;
}

void SectionPicture::finish(Figure& figure) {
    // More dots than this would run together.
    constexpr std::size_t most_dots = 200;
    const std::string event = in_quotes(sweep_.request.at_event);
    if (points_ == 0) {
        figure.note = concat("The run has no event ", event, " to draw.");
        figure.charts.emplace_back();
        return;
    }
    if (planes_.empty()) choose_planes();
    std::vector<std::string> drawn;
    for (Plane& plane : planes_) {
        const std::string& across = drawn.emplace_back(variable(plane.across).name);
        Chart chart{.title = concat(plane.across == plane.up ? "Return map" : "Poincaré section", " just before ",
                                    event, ", ", points_, points_ == 1 ? " point" : " points"),
                    .x = axis_for(sweep_.compiled, across),
                    .y = axis_for(sweep_.compiled, variable(plane.up).name),
                    .height = 420};
        drawn.push_back(variable(plane.up).name);
        if (plane.across == plane.up) chart.y.label = "next " + chart.y.label;
        std::vector<Spot> spots = plane.spots.finish();
        chart.series.push_back({.style = spots.size() > most_dots ? Series::Style::specks : Series::Style::dots,
                                .spots = std::move(spots)});
        figure.charts.push_back(std::move(chart));
    }
    std::vector<std::string> others;
    for (const int column : sweep_.columns)
        if (const std::string& name = sweep_.compiled.model->variables[column].name; !contains(drawn, name))
            others.push_back(name);
    if (!others.empty()) figure.omissions.push_back(not_drawn(others));
}

}  // namespace saltus::detail
