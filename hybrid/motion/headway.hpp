#pragma once

#include "hybrid/motion/field.hpp"

namespace saltus::detail {

/// Notices when the steps have stopped getting anywhere, and finds out why. It counts work and never reads a clock, so
/// a run ends at the same point on every machine.
class Headway {
public:
    Headway(Run& run, Field& field);

    void begin();

    /// How many more attempts may be made before one of them must be followed by a look.
    int attempts_before_look() const { return attempts_a_look - 1 - attempts_; }
    void count_attempts(int attempts) { attempts_ += attempts; }
    /// After an attempt of length h from the run's state. It ends a run that would never finish.
    void note_attempt(double h, const Vector& rate) {
        if (++attempts_ == attempts_a_look) look(h, rate);
    }

    /// After a step, which is troubled if an attempt at it had no result.
    bool is_crawling(bool troubled);
    bool is_troubled() const { return troubled_steps_ > 0; }

    /// Why steps from the run's state have shrunk to nothing.
    std::string explain_stall(const Vector& rate);

    void persist(Archive& archive);

private:
    static constexpr int attempts_a_look = 1 << 12;

    /// A stretch of the run with a fixed amount of work in it.
    struct Window {
        double began = 0;
        double last_gain = 0;  // in time, over the window before
        std::uint64_t rejected_before = 0;
        std::uint64_t evaluations_before = 0;
        std::uint64_t events_before = 0;
        std::uint64_t attempts = 0;
    };

    void look(double h, const Vector& rate);
    void open_window(double last_gain);
    int find_jump(const Vector& rate);
    bool turns_back_at_once(int state, double rate);
    std::string explain_jump(int state) const;
    std::string name_value(int state) const;

    Run& run_;
    Field& field_;
    Vector probe_;
    Vector probe_rate_;
    Vector suspicion_;
    Window window_;
    double trouble_began_ = 0;
    int troubled_steps_ = 0;
    int attempts_ = 0;
};

}  // namespace saltus::detail
