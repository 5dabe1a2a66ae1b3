#pragma once

#include "hybrid/events/instant.hpp"
#include "hybrid/motion/local_path.hpp"
#include "hybrid/support/tournament.hpp"
#include "hybrid/variation/linearization.hpp"

namespace saltus::detail {

/// Finds where a run turns round within its tolerance of a guard or a jump, on either side. Whether it crosses then
/// depends on the last digits, and its derivatives are as good as infinite on the one side, and zero on the other.
class Grazes {
public:
    Grazes(Run& run, const Instant& instant, Integrator& integrator, EventFunctions& functions, Tangents& tangents,
           Linearization& linearization);

    bool is_watching() const { return is_watching_ && !functions_.entries().empty(); }
    /// With false it finds none.
    void watch(bool is_wanted) { is_watching_ = is_wanted; }

    /// Looks at the run's state, which has this flow...
    void look(const Vector& rate);
    /// ...or whose flow is the model's own, which it then gives.
    void look_with_flow(Vector& rate);
    /// A look comes before each of these.
    void begin_leg();
    void end_leg();
    /// After the look that follows an instant, what the one before it saw.
    double arrival_rate(int surface) const { return reading_of(first_, surface).rate; }

    /// In place of those two, on a path with local events: looks ahead from `t`, as far as its polynomials go.
    void begin_path(const LocalPath& path, double t);
    /// The same again for one surface, after an instant.
    void look_ahead(int surface, double t);

    /// The tangents must stop there, so that all before it can still be read.
    double next_miss() const { return misses_.earliest(); }
    /// Gives up a direction if its column moves the surface of that miss.
    void judge_miss(int k, Point at, double* column);
    void pass_miss() { misses_.set(misses_.winner(), infinity); }

    /// Whether the run is on a surface as a leg begins, and so may stay there.
    bool may_rest() const;
    /// Whether a comparison has been on its boundary all through the leg.
    bool may_have_rested() const {
        return std::ranges::any_of(functions_.entries(), [this](const EventFunctions::Entry& entry) {
            const int j = entry.index;
            return j < run_.surface_count() &&
                   (entry.side == 0 || (last_.seen[j] == 0 && first_.seen[j] == 0 && is_watching_)) &&
                   run_.surfaces[j].kind == Surface::Kind::comparison;
        });
    }

    /// Whether the leg has ended on a surface that it would hardly have passed.
    bool is_shallow(int surface);

private:
    struct Look {
        double t = 0;
        Vector seen;  ///< As VariedEquations::look has it.
    };
    struct Reading {
        double t = 0;
        double value = 0;
        double rate = 0;
    };

    void look(Look& at, double t, const double* y, const double* rate);
    Reading reading_of(const Look& at, int surface) const {
        return {at.t, at.seen[surface], at.seen[run_.surface_count() + surface]};
    }
    Reading read(int surface, double t);
    bool matters(int surface) const;
    double depth_of_doubt(int surface, Point at);
    [[gnu::noinline]] double find_miss(int surface, int side, const Reading& first, const Reading& last);

    Run& run_;
    const Instant& instant_;
    Integrator& integrator_;
    EventFunctions& functions_;
    Tangents& tangents_;
    Linearization& linearization_;
    Equations& equations_;
    bool is_watching_ = true;
    Look first_;
    Look last_;
    Look between_;
    const LocalPath* path_ = nullptr;
    Tournament misses_;
    Vector state_;
    Vector rate_;
    Vector spread_;
    Vector radii_;
};

}  // namespace saltus::detail
