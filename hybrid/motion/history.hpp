#pragma once

#include "hybrid/motion/run.hpp"

namespace saltus::detail {

/// The past of the delayed states, as the interpolants of the steps taken.
///
/// Breakpoints (kinks and jumps) cut the past into smooth spans. Between events each delay() reads one span only,
/// extrapolating if need be, just as a switching function keeps its branch. Leaving the span is an event.
class History final : public Past {
public:
    explicit History(Run& run);

    /// An order of smoothness that is too high to matter.
    static constexpr int no_breakpoint = 100;

    bool empty() const { return tracked_.empty(); }
    void begin();

    double value(int delay, double time) override;
    double rate(int delay, double time) override;
    Enclosure enclose(int delay, const Enclosure& time) override;

    /// Continues the past along the rate, as a first guess for a lag that is shorter than the step.
    void guess(double t, const double* y, const double* rate);
    void propose(const Segment& step);

    /// Whether anything was read from the step under way, since the last guess or proposal.
    bool read_ahead() const { return read_ahead_; }

    /// Moves a delay to the next span or the one before. Returns the order of the breakpoint that it passed.
    int move_span(int delay, int direction);

    /// Marks a jump in this derivative of the solution, now. Order 0 is found by itself.
    void add_breakpoint(int order);

    /// Whether a held value that a delay reads has changed since the last piece began.
    bool misses_jump();

    /// Drops what no constant lag can reach any more.
    void forget();

    void persist(Archive& archive);

private:
    struct Piece {
        double start;
        double length;
        int degree;
    };
    struct Breakpoint {
        double time;
        int order;
    };
    static constexpr int stride = Segment::max_degree + 1;

    bool is_held(int column) const { return tracked_[column] >= count(run_.y); }
    double held_value(int column) const { return run_.held[tracked_[column] - count(run_.y)]; }
    int piece_at(int delay, double time);
    double* row(int piece, int column) {
        return coefficients_.data() + (static_cast<std::size_t>(piece) * tracked_.size() + column) * stride;
    }
    int open_piece(double start, double length, int degree);
    Enclosure enclose_on(int piece, int delay, const Enclosure& time);

    Run& run_;
    std::vector<int> tracked_;  // the delayed entries of y, and past those, of `held`
    std::vector<int> column_;   // for each delay, its place in tracked_
    std::vector<Piece> pieces_;
    Vector coefficients_;
    std::vector<Breakpoint> breakpoints_;
    bool read_ahead_ = false;
};

}  // namespace saltus::detail
