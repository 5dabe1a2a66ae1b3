#pragma once

#include <tuple>

#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// A number that an instant has measured, and where a Script that is being written will have it.
struct Reading {
    double value = 0;
    int place = 0;  ///< The first result is always zero.
};

/// What the rules did at one instant, in a form that can be done again without them: the *probes* that they measured
/// with, the *checks* that they made on the readings, and their *effects*. From the same sides and modes, and with the
/// same outcome of every check, the rules would do just the same.
struct Script {
    /// A function of some readings. It holds its closure in place, so that writing a script allocates nothing.
    class Step {
    public:
        template <class Function, class... Readings>
        explicit Step(Function function, Readings... readings) {
            const auto closure =
                [=, places = std::array<int, sizeof...(readings)>{readings.place...}](const double* numbers) {
                    return std::apply([&](auto... place) { return function(numbers[place]...); }, places);
                };
            using Closure = decltype(closure);
            static_assert(sizeof(Closure) <= sizeof(closure_) && std::is_trivially_copyable_v<Closure>);
            new (closure_.data()) Closure(closure);
            call_ = [](const void* stored, const double* numbers) -> bool {
                return (*static_cast<const Closure*>(stored))(numbers);
            };
        }
        bool operator()(const double* numbers) const { return call_(closure_.data(), numbers); }

    private:
        bool (*call_)(const void*, const double*) = nullptr;
        alignas(double) std::array<std::byte, 56> closure_{};
    };

    std::vector<Probe> probes;
    std::vector<Step> checks;  ///< Each is true if it comes out as it did.
    std::vector<Step> effects;
    Vector results;  ///< As they were.
};

/// Takes down a Script while the rules run. They pass their decisions on numbers through `decide`, and their effects
/// through `perform`, and so are written once. Outside a recording those only call their function.
///
/// The rules also compare values with their doubts at the precision of an instant, in many places. So each time that
/// those are measured, the script checks for every surface in use on which side it is, if any, and whether it has
/// jumped. Any other measurement spoils the script, and such an instant stays with the rules.
class ScriptWriter {
public:
    explicit ScriptWriter(Run& run);

    bool is_writing() const { return is_writing_; }
    /// `located` is the surface whose crossing ended the leg, or none.
    void begin(int located);
    /// Null if it is spoilt.
    const Script* finish();
    void spoil() { is_writing_ = false; }

    /// The slots whose values a script takes for granted: sides and modes.
    const std::vector<int>& discrete_slots() const { return discrete_slots_; }

    /// Gives `measure()`, which must be what the probe gives.
    template <class Measure>
    Reading read(const Probe& probe, Measure measure) {
        if (!is_writing_) [[likely]]
            return {measure()};
        const double value = unwatched(measure);
        return {value, add(probe, {&value, 1})};
    }
    /// Adds a probe that has these results. Returns the place of the first.
    [[gnu::noinline]] int add(Probe probe, std::span<const double> results);

    /// For a measurement that cannot change what the rules do, or that a check covers.
    template <class Measure>
    auto unwatched(Measure measure) {
        const std::uint32_t before = run_.rare_measurements;
        const auto result = measure();
        run_.rare_measurements = before;
        return result;
    }

    /// A test may read the run's records, as long as no earlier effect of the instant changes what it reads.
    template <class Test, class... Readings>
    bool decide(Test test, Readings... readings) {
        const bool outcome = test(readings.value...);
        if (is_writing_) [[unlikely]]
            note(script_.checks, Script::Step([=](auto... values) { return test(values...) == outcome; }, readings...));
        return outcome;
    }
    /// The same for what only a script needs to know. It is spoilt if the test fails.
    template <class Test, class... Readings>
    void require(Test test, Readings... readings) {
        if (is_writing_ && !decide(test, readings...)) spoil();
    }

    template <class Effect, class... Readings>
    void perform(Effect effect, Readings... readings) {
        if (is_writing_) [[unlikely]]
            repeat(effect, readings...);
        effect(readings.value...);
    }
    /// Only takes an effect down.
    template <class Effect, class... Readings>
    void repeat(Effect effect, Readings... readings) {
        const auto step = [=](auto... values) {
            effect(values...);
            return true;
        };
        note(script_.effects, Script::Step(step, readings...));
    }
    /// Performs an effect that logs one event. Any other event spoils the script.
    template <class Effect>
    void log(Effect effect) {
        ++events_;
        perform(effect);
    }

    /// The values of all surfaces, and then their doubts, have been measured anew.
    [[gnu::noinline]] void survey(const Vector& spread);
    void note_in_use(int surface) { is_in_use_[surface] = 1; }

private:
    [[gnu::noinline]] void note(std::vector<Script::Step>& steps, const Script::Step& step);
    void follow_slots();
    void check_surveys(int surface);

    Run& run_;
    Script script_;
    std::vector<int> discrete_slots_;
    Vector slots_;              // their values, as far as the script has got
    std::vector<int> surveys_;  // the first probe of each
    std::vector<char> is_in_use_;
    int located_ = none;
    std::uint64_t events_ = 0;  // as many as there are if the script has logged all
    std::uint64_t evaluations_before_ = 0;
    bool is_writing_ = false;
};

}  // namespace saltus::detail
