#pragma once

#include "hybrid/support/archive.hpp"
#include "hybrid/support/basics.hpp"

namespace saltus::detail {

/// The times of one kind of event, reduced to whether they close in on a limit.
///
/// Where the gaps shrink by a constant ratio, each is proportional to the time that is left. So the line through two
/// points (time, gap) meets zero at the limit. The points are far apart, to keep rounding error out of the slope.
class GapSequence {
public:
    /// Returns false for a second event at the same time, which it ignores.
    bool record(double t) {
        // A gap this much longer than one before it shows that they are not shrinking, whatever the jitter.
        constexpr double grown = 1.25;
        if (t <= last_.t) return false;
        last_ = {t, t - last_.t};
        if (last_.gap > grown * newer_.gap || !(newer_.gap < infinity)) {
            older_ = newer_ = last_;
            halvings_ = 0;
        } else if (last_.gap <= newer_.gap / 2) {
            if (++halvings_ == 1) began_ = t;
            older_ = newer_;
            newer_ = last_;
        }
        return true;
    }

    double last() const { return last_.t; }
    double gap() const { return last_.gap; }
    int halvings() const { return static_cast<int>(halvings_); }
    double remaining() const {
        return halvings_ > 0 && older_.gap > last_.gap ? last_.gap * (last_.t - older_.t) / (older_.gap - last_.gap)
                                                       : infinity;
    }

    /// The start of the last gap that was at least twice as long as they are now.
    double recently() const { return older_.t - older_.gap; }

    /// How long the gaps have been shrinking.
    double span() const { return newer_.t - began_; }

    void persist(Archive& archive) {
        archive(last_.t, last_.gap, older_.t, older_.gap, newer_.t, newer_.gap, began_, halvings_);
    }

private:
    struct Firing {
        double t = -infinity;
        double gap = infinity;
    };

    Firing last_;
    Firing older_;
    Firing newer_;
    double began_ = 0;
    std::uint32_t halvings_ = 0;
};

}  // namespace saltus::detail
