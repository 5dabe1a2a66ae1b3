#pragma once

#include "hybrid/events/boundary.hpp"
#include "hybrid/locating/event_functions.hpp"

namespace saltus::detail {

/// What is known of one surface. All but the first four fields mean something only while it is in the scope.
struct SurfaceRecord {
    int role = 0;
    bool is_sliding = false;  ///< As far as the log has said.
    int contact = none;       ///< The transition whose lasting contact on it the log has announced.
    bool is_lenient = false;  ///< It came into use within the run's error of zero, and has not been clear since.

    int role_before = 0;  ///< "Before" is the last time that everything was settled.
    int side_before = 0;
    int side_on_arrival = 0;  ///< 0 if it was idle.
    double anchor = 0;        ///< The value then.
    Reading arrival_rate{};
    double arrival_blur = 0;  ///< In an implicit step, the doubt of that rate. No later flow can know it better.
    int crossed_to = 0;
    std::uint64_t decided_in = 0;      ///< The epoch in which its side was last decided.
    bool is_located = false;           ///< Its crossing ended the leg.
    bool has_crossed_cleanly = false;  ///< From a clear side, at a speed that is certain, in an explicit step.
    bool is_near = false;              ///< It is on its boundary whatever its value, until that jumps.
    bool has_jumped = false;
    bool was_held = false;
    bool sticks = false;  ///< It rests on its branch for zero, while a side pushes toward it.
    bool is_margin_located = false;
    bool has_left_slack = false;  ///< It was located beyond a slack, and has not been decided since.
    bool is_turned = false;       ///< The motion has carried it over a kink, however far its value has jumped.
    bool is_fold_tested = false;
    bool is_continuous = false;
    std::uint64_t continuity_known_in = 0;
    std::uint64_t directed_in = 0;  ///< The epoch in which a kink last followed its direction. Values overrule that.
};

/// The part of the model that an instant has touched, and the work that this leaves to do. A change is announced
/// with `touch`, and `spread` follows it along the model's dependencies.
class Scope {
public:
    Scope(Run& run, ActiveSet& active, Boundary& boundary, EventFunctions& functions);

    void begin();
    /// Ends an instant.
    void clear();

    SurfaceRecord& operator[](int surface) { return records_[surface]; }
    const SurfaceRecord& operator[](int surface) const { return records_[surface]; }
    const IndexSet& surfaces() const { return surfaces_; }
    /// Safe for a surface outside the scope, whose record is stale.
    bool is_located(int surface) const { return surfaces_.has(surface) && records_[surface].is_located; }
    /// Puts inner surfaces before those that read them.
    void sort() { surfaces_.sort(); }

    /// Brings a surface in. It must be called before its side or its role changes.
    SurfaceRecord& include(int surface) {
        if (surfaces_.add(surface)) open_record(surface);
        return records_[surface];
    }
    /// The same, and its value must be read again.
    void include_value(int surface) {
        include(surface);
        stale_values.add(surface);
    }

    void touch(int input) {
        inputs_.add(input);
        if (run_.focus != nullptr) run_.focus->inputs.add(input);
        is_logic_stale |= input >= run_.model.size();
    }
    void touch_slot(int slot) { touch(run_.model.input_of_slot(slot)); }
    /// All that a hold changes as it begins or ends.
    void touch_hold(const Hold& hold);
    [[gnu::noinline]] void touch_everything();

    void spread() {
        if (!inputs_.empty() || !rates_.empty()) spread_changes();
    }

    /// The flow or the state has jumped, so every direction in the scope must be found again. It begins an epoch.
    void disturb() {
        ++epoch_;
        is_disturbed_ = are_unknowns_stale = true;
        boundary_.flow_changed();
    }
    /// The same, where only this slot has changed. The surfaces keep their values unless one of them reads it.
    void disturb_by(int slot) {
        const bool is_read = run_.model.unknowns > 0 || !active_.empty() ||
                             run_.model.dependencies.surfaces.is_read(run_.model.input_of_slot(slot));
        touch_slot(slot);
        if (is_read) return disturb();
        ++epoch_;
        is_disturbed_ = true;
        boundary_.rates_changed();
    }
    /// The flow has taken another branch, without a jump. What has been decided stands.
    void bend() {
        is_disturbed_ = are_unknowns_stale = true;
        boundary_.flow_changed();
    }
    /// Whether nothing at all has been touched.
    bool is_empty() const { return surfaces_.empty() && inputs_.empty() && rates_.empty() && !is_disturbed_; }
    std::uint64_t epoch() const { return epoch_; }
    bool is_disturbed() const { return is_disturbed_; }
    bool is_decided(int surface) const { return records_[surface].decided_in == epoch_; }

    /// Notes a surface that is held, rests on zero or leaves it slowly. A change of its rate must reach it.
    void note_lingering(int surface) { lingering_.add(surface); }

    bool has_jumped(int surface) {
        const double change = std::abs(boundary_.value(surface) - records_[surface].anchor);
        return !(change <= boundary_.doubt(surface)) &&
               (run_.model.unknowns == 0 || !(change <= boundary_.doubt(surface, Precision::narrow)));
    }
    /// Takes a surface to be on its boundary with the value that it has now, until that jumps.
    SurfaceRecord& put_on_boundary(int surface) {
        SurfaceRecord& record = include(surface);
        record.is_near = true;
        record.anchor = boundary_.value(surface);
        return record;
    }
    bool is_on_boundary(int surface) {
        return (surfaces_.has(surface) && records_[surface].is_near) || boundary_.is_zero(surface);
    }

    void persist(Archive& archive);

    // The work that is left, for the stages to take.
    IndexSet stale_values;
    IndexSet stale_roles;
    IndexSet stale_constraints;
    IndexSet transitions;  ///< Those that may have become due.
    bool is_logic_stale = true;
    bool are_unknowns_stale = false;

private:
    void open_record(int surface);
    void touch_rate(int state);
    bool is_lingering(int surface);
    void spread_changes();
    [[gnu::noinline]] void spread_rates();

    Run& run_;
    ActiveSet& active_;
    Boundary& boundary_;
    EventFunctions& functions_;
    std::vector<SurfaceRecord> records_;
    IndexSet surfaces_;
    IndexSet inputs_;
    IndexSet rates_;
    IndexSet lingering_;  // and some that no longer are
    std::uint64_t epoch_ = 1;
    bool is_disturbed_ = false;
};

}  // namespace saltus::detail
