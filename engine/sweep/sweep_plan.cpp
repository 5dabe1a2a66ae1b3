#include "engine/sweep/sweep_plan.hpp"

#include <numbers>

#include "engine/expression/draws.hpp"
#include "engine/text/csv_table.hpp"
#include "engine/text/limits.hpp"
#include "engine/text/unicode.hpp"
#include "hybrid/automaton/entry_names.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

Vector numbers_in(std::string_view text, char separator) {
    Vector numbers;
    for (std::size_t begin = 0; begin <= text.size();) {
        const std::size_t end = std::min(text.find(separator, begin), text.size());
        std::string_view word = trimmed(text.substr(begin, end - begin));
        if (word.starts_with('+')) word.remove_prefix(1);
        const auto [last, error] = std::from_chars(word.data(), word.data() + word.size(), numbers.emplace_back());
        if (error != std::errc() || last != word.data() + word.size() || !std::isfinite(numbers.back()))
            throw Error(concat(in_quotes(word), " is not a number"));
        begin = end + 1;
    }
    return numbers;
}

double unit_draw(std::uint64_t seed, std::uint64_t run, std::uint64_t draw) {
    return unit_of(mixed(mixed(mixed(seed) + run) + draw));
}

std::uint64_t seed_of(const FlatModel& flat) {
    const auto seed = flat.run.find("seed");
    return seed != flat.run.end()
               ? static_cast<std::uint64_t>(std::fmin(std::fmax(flat.pool[seed->second.value].number, 0), 1e19))
               : 0;
}

}  // namespace

SweepPlan::Axis SweepPlan::parse_axis(std::string_view text) {
    for (const auto& [opening, kind] :
         {std::pair{"uniform(", Axis::Kind::uniform}, std::pair{"normal(", Axis::Kind::normal}}) {
        if (!text.starts_with(opening) || !text.ends_with(')')) continue;
        text.remove_prefix(std::string_view(opening).size());
        const Vector numbers = numbers_in(text.substr(0, text.size() - 1), ',');
        if (numbers.size() != 2 || numbers[1] < (kind == Axis::Kind::uniform ? numbers[0] : 0))
            throw Error("a draw needs two numbers: low before high, or a deviation that is not negative");
        return {kind, numbers};
    }
    const bool is_range = text.find(':') != std::string_view::npos;
    const Vector numbers = numbers_in(text, is_range ? ':' : ',');
    if (!is_range) return {Axis::Kind::list, numbers, numbers.size()};
    if (numbers.size() != 3 || !(numbers[2] >= 1 && numbers[2] <= limits::sweep_runs) ||
        numbers[2] != std::floor(numbers[2]))
        throw Error("a range ends in its count of values, a whole number of 1 or more");
    return {Axis::Kind::range, numbers, static_cast<std::uint64_t>(numbers[2])};
}

SweepPlan::SweepPlan(const Document& document, const Overrides& overrides, const SweepRequest& request) {
    const std::unique_ptr<FlatModel> flat = flatten(document, overrides);
    seed_ = request.seed.value_or(seed_of(*flat));
    std::uint64_t rows = 1;
    if (!request.table.empty()) {
        NumberTable table =
            read_all_columns(read_text_file(request.table, limits::table_bytes), request.table, flat->settable_names());
        names_ = table.names;
        rows = table.lines.size();
        for (Vector& column : table.columns) axes_.push_back({Axis::Kind::column, std::move(column), rows});
    }
    for (const std::string_view text : request.vary) {
        try {
            const std::size_t equals = text.find('=');
            if (equals == std::string_view::npos) throw Error("there is no =");
            const std::string name = entry_name(normal_name(trimmed(text.substr(0, equals))));
            if (contains(names_, name)) throw Error("that name is varied already");
            names_.push_back(name);
            axes_.push_back(parse_axis(trimmed(text.substr(equals + 1))));
        } catch (const Error& error) {
            throw Error(concat("in --vary ", text.substr(0, 80), ": ", error.what(),
                               ". The forms are NAME=FROM:TO:COUNT, NAME=a,b,c, NAME=uniform(low,high) and "
                               "NAME=normal(mean,deviation)"));
        }
    }
    if (axes_.empty() && !(flat->draws && request.runs) && request.at_event.empty())
        throw Error(concat("a sweep needs --vary or --table, or --at-event for a Poincaré section",
                           flat->draws ? ", or --runs for the scenario's own draws" : ""));
    const bool draws =
        std::any_of(axes_.begin(), axes_.end(), [](const Axis& axis) { return axis.kind >= Axis::Kind::uniform; });
    if ((request.runs ? !draws && !flat->draws : draws) || request.runs == 0U)
        throw Error("--runs says how many random draws to make, 1 or more, and goes with uniform(...) or normal(...)");

    // The last name varies fastest, and a table's rows slowest.
    const auto multiply = [&](std::uint64_t factor) {
        if (static_cast<double>(size_) * static_cast<double>(factor) > limits::sweep_runs)
            throw Error(concat("a sweep may have at most ", limits::sweep_runs, " runs"));
        size_ *= factor;
    };
    multiply(request.runs.value_or(1));
    for (auto axis = axes_.rbegin(); axis != axes_.rend(); ++axis) {
        axis->stride = size_;
        if (axis->kind != Axis::Kind::column) multiply(axis->points);
    }
    multiply(rows);
}

void SweepPlan::values(std::uint64_t run, Vector& out) const {
    out.resize(axes_.size());
    for (std::size_t k = 0; k < axes_.size(); ++k) {
        const Axis& axis = axes_[k];
        const Vector& numbers = axis.numbers;
        const std::uint64_t point = run / axis.stride % axis.points;
        const auto draw = [&](int part) { return unit_draw(seed_, run, 2 * k + part); };
        switch (axis.kind) {
            case Axis::Kind::uniform: out[k] = std::lerp(numbers[0], numbers[1], draw(0)); break;
            case Axis::Kind::normal:
                out[k] = numbers[0] +
                         numbers[1] * std::sqrt(-2 * std::log(draw(0))) * std::cos(2 * std::numbers::pi * draw(1));
                break;
            case Axis::Kind::range: {
                // Fifteen digits, so that 0.1:0.5:5 gives 0.3 and not its neighbour.
                const double exact =
                    std::lerp(numbers[0], numbers[1], static_cast<double>(point) / std::max(1.0, numbers[2] - 1));
                const std::string digits = rounded(exact, point == 0 || point + 1 == axis.points ? 17 : 15);
                std::from_chars(digits.data(), digits.data() + digits.size(), out[k]);
                break;
            }
            default: out[k] = numbers[point];
        }
    }
}

}  // namespace saltus::detail
