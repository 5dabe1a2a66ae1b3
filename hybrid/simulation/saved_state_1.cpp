// Format 1 lists the fields of the first release's classes. This reader spells that layout out, and calls none of
// today's classes to read it, so that they are free to change.

#include "hybrid/simulation/saved_state_1.hpp"

#include "hybrid/numerics/polynomial.hpp"

namespace saltus::detail {

namespace {

class Format1Reader {
public:
    Format1Reader(Archive& archive, const Structure& model, const Settings& settings)
        : archive_(archive), model_(model), settings_(settings), record_(model), held_(model.slots_in_format_1) {
        const auto was_held = [](const Variable& variable) { return variable.slot_in_format_1 != none; };
        y_.resize(model.size() - std::ranges::count_if(model.variables, was_held));
        for (int j = 0; j < model.surfaces_in_format_1; ++j) record_.sides.push_back({.text = model.surfaces[j].name});
    }

    RunRecord read() {
        archive_.index(record_.status, 0, static_cast<int>(Status::failed) + 1);
        archive_.text(record_.message);
        archive_(record_.time);
        skip(2 * number);
        archive_(record_.has_started, has_arrived_, record_.is_changed);
        skip(flag);
        Stats& stats = record_.stats;
        archive_(end_of_leg_, y_, held_, stats.steps, stats.rejected, stats.events, stats.flow_evals);
        skip(number);
        read_past();
        read_constraints();
        skip_method();
        read_step();
        read_crossings();
        read_values_before();
        read_clocks();
        take_values();
        return std::move(record_);
    }

private:
    // Sizes in bytes.
    static constexpr std::size_t flag = 1;
    static constexpr std::size_t index = 4;
    static constexpr std::size_t number = 8;
    static constexpr std::size_t coefficients = 8;  // of a polynomial

    void skip(std::size_t bytes) { archive_.take(bytes); }
    std::size_t length() {
        std::uint64_t size = 0;
        archive_(size);
        Archive::require(size <= archive_.rest().size());
        return size;
    }

    void read_past() {
        const auto from = archive_.rest();
        const std::size_t pieces = length();
        const std::size_t breakpoints = length();
        skip(length() * number + pieces * (2 * number + index) + breakpoints * (number + index));
        record_.past.assign(from.begin(), from.end() - static_cast<std::ptrdiff_t>(archive_.rest().size()));
    }

    void read_constraints() {
        record_.holds.resize(length());
        for (Hold& hold : record_.holds) {
            archive_.index(hold.surface, 0, count(record_.sides));
            archive_(hold.degree, hold.impact, hold.outward, hold.entries, hold.zeno_time);
            record_.sides[hold.surface].is_sliding = !hold.is_contact() && !hold.joins_modes();
        }
        for (RunRecord::Side& entry : record_.sides) archive_(entry.leader);
        for (RunRecord::Side& entry : record_.sides) {
            archive_(entry.sides_under_leader);
            // It was the factor on the leader's side.
            Archive::require(std::abs(entry.sides_under_leader[0] / 2) == 0);
            entry.sides_under_leader[0] *= -1;
        }
    }

    void skip_method() {
        const std::size_t n = y_.size();
        bool is_stiff = false;
        skip((n + 1) * number);
        archive_(is_stiff);
        skip(flag + 4 * index);
        std::string_view name = settings_.automatic ? "dopri5" : settings_.method_name();
        if (is_stiff) name = n <= 12 && settings_.tolerance.relative > 1e-7 ? "rosenbrock4" : "bdf";
        const bool has_estimate =
            contains(std::array<std::string_view, 4>{"rkf45", "dopri5", "dop853", "rosenbrock4"}, name);
        const bool doubles =
            settings_.step == 0 && name != "bdf" && (!has_estimate || settings_.rule == ControlRule::doubling);
        if (name == "prk24" || name == "nprk34") skip((doubles ? 2 : 1) * (2 * n + 2) * number);
        if (doubles) skip(flag);
        if (name != "bdf") return;
        skip(coefficients * (n + 1) * number + 4 * index + 3 * number);
        skip(length() * (number + 2 * index));
    }

    // A host may have stopped inside the last step.
    void read_step() {
        double start = 0;
        double end = 0;
        int degree = 0;
        Vector polynomials(y_.size() * coefficients);
        archive_(start, end, polynomials);
        archive_.index(degree, 0, coefficients);
        skip(3 * y_.size() * number + 7 * number + 6 * flag + 2 * index + 2 * number + flag);
        for (std::size_t i = 0; i < y_.size() && record_.time < end_of_leg_; ++i)
            y_[i] = polynomial_value(&polynomials[i * coefficients], degree, (record_.time - start) / (end - start));
    }

    void read_crossings() {
        const std::size_t entries = length();
        const std::size_t crossings = length();
        skip(entries * 2 * index);
        for (std::size_t k = 0; k < crossings; ++k) {
            int entry = 0;
            int side = 0;
            archive_.index(entry, 0, 2 * count(record_.sides));
            archive_(side);
            skip(index);
            if (entry < count(record_.sides) && !has_arrived_ && record_.time >= end_of_leg_)
                record_.sides[entry].crosses_to = side;
        }
        skip(record_.sides.size() * 4 * number);
    }

    void read_values_before() {
        for (RunRecord::Side& entry : record_.sides) {
            skip(index);
            archive_(entry.value_before);
        }
        skip((model_.transitions.size() + record_.sides.size()) * (9 * number + 2 * index + flag));
        skip((1 + y_.size()) * number + index + 2 * flag);
    }

    void read_clocks() {
        archive_(record_.clocks.next, record_.clocks.ticks);
        for (std::size_t i = 0; i < model_.transitions.size(); ++i) skip(length() * number);
        archive_(record_.clocks.played);
    }

    void take_values() {
        auto value = record_.values.begin();
        int moved_to_y = 0;
        for (const Variable& variable : model_.variables) {
            if (!RunRecord::is_stored(variable)) continue;
            if (variable.slot_in_format_1 != none) ++moved_to_y;
            if (variable.slot_in_format_1 != none) *value++ = held_[variable.slot_in_format_1];
            else
                *value++ =
                    variable.store == Variable::Store::y ? y_[variable.index - moved_to_y] : held_[variable.index];
        }
        for (int k = 0; k < count(record_.modes); ++k) {
            const double mode = held_[model_.automata[k].slot];
            Archive::require(mode >= 0 && mode <= count(model_.automata[k].modes));
            record_.modes[k] = static_cast<int>(mode);
        }
        for (int j = 0; j < count(record_.sides); ++j) record_.sides[j].side = held_[model_.surfaces[j].slot];
        for (int k = 0; k < count(record_.spans); ++k) record_.spans[k] = held_[model_.delays[k / 2].span_slot + k % 2];
    }

    Archive& archive_;
    const Structure& model_;
    const Settings& settings_;
    RunRecord record_;
    Vector y_;
    Vector held_;
    double end_of_leg_ = 0;
    bool has_arrived_ = true;
};

}  // namespace

RunRecord read_format_1(Archive& archive, const Structure& model, const Settings& settings) {
    return Format1Reader(archive, model, settings).read();
}

}  // namespace saltus::detail
