#include "engine/analysis/fit.hpp"
#include "engine/output/json.hpp"
#include "engine/output/text_table.hpp"
#include "engine/plot/captions.hpp"
#include "engine/plot/thinning.hpp"

namespace saltus::detail {

namespace {

/// Down to the second digit of its error.
std::string fitted_value(double value, double error) {
    constexpr double most_digits = 10;
    const double digits = std::floor(std::log10(std::abs(value))) - std::floor(std::log10(error)) + 2;
    return rounded(value + 0.0, static_cast<int>(std::fmax(2, std::fmin(digits, most_digits))));
}

Series sample_dots(std::string name, int colour, const Vector& t, const std::function<double(int)>& value) {
    // More dots than this would run together.
    constexpr std::size_t most_dots = 300;
    InkedPlane plane(6'000);
    for (int row = 0; row < count(t); ++row)
        if (!std::isnan(value(row))) plane.add({t[row], value(row)});
    std::vector<Spot> spots = plane.finish();
    return {std::move(name), spots.size() > most_dots ? Series::Style::specks : Series::Style::dots, colour,
            std::move(spots)};
}

}  // namespace

std::string fit_text(const Fit& fit, const FitResult& result) {
    // They fill a line.
    constexpr std::size_t most_columns = 6;
    std::vector<std::vector<std::string>> rows;
    for (int k = 0; k < count(result.names); ++k) {
        const About about = about_name(fit.compiled(), result.names[k]);
        const double error = result.errors[k];
        const std::string spread = std::isnan(error) ? (result.failure.empty() ? "± ?" : "") : "± " + rounded(error, 2);
        rows.push_back({result.names[k], "=", fitted_value(result.values[k], error), spread, about.unit, about.text});
    }
    const std::string& title = fit.compiled().document->spec().title;
    const std::vector<std::string>& columns = fit.data().names;
    return concat(title, title.empty() ? "" : "\n",
                  result.failure.empty() ? "Fitted to " : "Not converged. The best so far, on ", result.samples,
                  result.samples == 1 ? " sample of " : " samples of ",
                  columns.size() > most_columns ? concat(columns.size(), " variables") : joined(columns), ":\n",
                  aligned(rows, "", "  "), "\nrms ", std::isnan(result.rms) ? "none" : rounded(result.rms, 4),
                  ", after ", result.runs, result.runs == 1 ? " run.\n" : " runs.\n");
}

std::string fit_json(const Fit& fit, const FitResult& result) {
    Json values = Json::object();
    Json errors = Json::object();
    for (int k = 0; k < count(result.names); ++k) {
        values[result.names[k]] = result.values[k] + 0.0;
        errors[result.names[k]] = result.errors[k];
    }
    return dump({{"status", result.failure.empty() ? "converged" : "failed"},
                 {"message", result.failure},
                 {"values", values},
                 {"errors", errors},
                 {"rms", result.rms},
                 {"columns", fit.data().names},
                 {"samples", result.samples},
                 {"runs", result.runs},
                 {"warnings", result.warnings}});
}

Figure Fit::picture() const {
    // Each has two charts, and more would take several screens.
    constexpr int most_drawn = 4;
    const FitResult found = result();
    const int drawn = std::min(most_drawn, count(data().names));
    std::vector<TimeLine> lines(drawn);
    const auto add_row = [&](const Row& row) {
        for (int k = 0; k < drawn; ++k)
            lines[k].add(compiled().model->is_backward ? -row.t : row.t, row.values[run_.variables()[k]]);
    };
    if (!std::isnan(found.rms)) run_.trace(found.values, add_row, [] {});

    std::vector<std::string> values;
    for (int k = 0; k < std::min(count(found.names), 2 * most_drawn); ++k)
        values.push_back(concat(found.names[k], " = ", fitted_value(found.values[k], found.errors[k]),
                                std::isnan(found.errors[k]) ? "" : " ± " + rounded(found.errors[k], 2)));
    Figure figure{compiled().document->spec().title,
                  concat(found.failure.empty() ? "" : "Not converged. ", joined(values),
                         values.size() < found.names.size() ? ", ..." : "", "; rms ", rounded(found.rms, 4))};
    // Of the time that is drawn. It keeps the first and the last dot off the frame.
    constexpr double margin = 0.01;
    const double start = compiled().options.start;
    const double end = data().t[run_.samples().back().row];
    const auto [first, last] = std::minmax(start, end);
    const Axis time{.label = "t",
                    .low = first - margin * (last - first),
                    .high = last + margin * (last - first),
                    .unit = about_name(compiled(), "t").unit};
    for (int k = 0; k < drawn; ++k) {
        const Vector& measured = data().columns[k];

        const Axis up = axis_for(compiled(), compiled().model->variables[run_.variables()[k]].name);
        std::vector<Spot> curve = lines[k].finish();
        for (Spot& spot : curve) spot.x = compiled().model->is_backward ? -spot.x : spot.x;
        figure.charts.push_back({.x = time,
                                 .y = up,
                                 .series = {sample_dots("data", 0, data().t, [&](int row) { return measured[row]; }),
                                            {"fit", Series::Style::line, 1, std::move(curve)}},
                                 .height = 220,
                                 .stacked = true});

        figure.charts.push_back(
            {.x = time,
             .y = {.label = "data - fit", .unit = up.unit},
             .series = {{"", Series::Style::dashed, 1, {{first, 0}, {last, 0, true}}},
                        sample_dots("", 0, data().t, [&](int row) { return measured[row] - found.fitted[k][row]; })},
             .height = 100,
             .stacked = true});
    }
    if (drawn < count(data().names))
        figure.omissions.push_back(not_drawn({data().names.begin() + drawn, data().names.end()}));
    return figure;
}

}  // namespace saltus::detail
