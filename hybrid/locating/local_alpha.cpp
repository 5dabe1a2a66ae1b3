// The alpha method for a large, sparse system. One step of the Taylor method covers many events. Each renews the
// polynomials that it reaches, and the surfaces that read those are searched again. All other crossings wait in a
// queue.
#include "hybrid/locating/crossing_queue.hpp"
#include "hybrid/locating/locators.hpp"

namespace saltus::detail {

namespace {

class LocalAlpha final : public Locator {
public:
    LocalAlpha(const LocatorSetup& setup, std::function<void(const Focus&)> on_complete)
        : Locator(setup),
          plain_(make_alpha(setup)),
          field_(setup.field),
          active_(setup.active),
          path_(run_, field_, active_),
          focus_(run_, setup.active, field_.held_series(), path_),
          queue_(run_, functions_, focus_, field_.held_series(), path_) {
        focus_.on_complete = [this, tell = std::move(on_complete)] {
            if (std::exchange(is_in_instant_, false)) tell(focus_);
        };
    }

    bool advance(double limit) override {
        if (run_.focus == nullptr) {
            if (!integrator_.expects_series()) return plain_->advance(limit);
            // The step passes over the ticks of clocks, which are local events like any other.
            if (!integrator_.try_step(run_.settings.stop)) return false;
            if (!integrator_.has_series()) return plain_->advance(limit);
            begin_step();
        }
        const double next = queue_.times().earliest();
        run_.t = std::max(run_.t, std::min({next, limit, path_.end()}));
        functions_.crossings().clear();
        path_.set_lag(0);
        if (next > run_.t) return true;
        const CrossingQueue::Entry& first = queue_[queue_.times().winner()];
        functions_.crossings().push_back(first.crossing);
        path_.set_lag(first.lag);
        return true;
    }

    void arrive(bool is_instant) override {
        // In instants. It covers the drift of time that Boundary allows for.
        constexpr double soon = 64;
        // Of the step. The queue knows nothing of a surface that crosses just past the end.
        constexpr double near_the_end = 1e-7;
        const double latest = run_.t + soon * run_.instant();
        if (!is_instant || latest + near_the_end * run_.workplace.time_scale >= path_.end()) return focus_.complete();
        is_in_instant_ = true;
        if (!active_.empty())
            for (const Crossing& crossing : functions_.crossings())
                focus_.see(crossing.entry % run_.surface_count(), 1);
        queue_.onsets().for_due(latest, [this](int j) {
            // It has left its last boundary long since, but nothing has looked.
            const auto is_crossing = [=](const Crossing& crossing) { return crossing.entry == j; };
            if (std::ranges::none_of(functions_.crossings(), is_crossing)) queue_.raise_threshold(j);
            focus_.near.add(j);
        });
    }

    void leave_instant() override {
        if (!std::exchange(is_in_instant_, false)) return;
        HeldSeries& held = field_.held_series();
        if (!focus_.flowing().empty() && !held.adopt(field_.groups(), focus_.flowing())) return run_.complete();
        if (run_.is_constrained() && !active_.empty()) return run_.complete();
        if (!path_.renew(focus_.inputs)) return focus_.complete();
        path_.set_lag(0);
        IndexSet& surfaces = focus_.surfaces;
        const int decided = surfaces.size();
        for (const int i : path_.renewed())
            run_.model.dependencies.surfaces.for_readers(i, [&](int j) { surfaces.add(j); });
        for (int place = 0; place < surfaces.size(); ++place) {
            if (place >= decided) queue_.raise_threshold(surfaces[place]);
            queue_.search(surfaces[place]);
        }
        surfaces.erase_if([place = 0, decided](int) mutable { return place++ >= decided; });
        for (const int group : held.opened()) held.for_members(group, [&](int j) { surfaces.add(j); });
        for (int place = 0; place < surfaces.size(); ++place) queue_.search_margin(surfaces[place], place >= decided);
        for (const int c : focus_.constraints) queue_.forget_margins(c);
        search_contacts();
        focus_.clear();
    }

    bool is_idle() const override { return run_.focus == nullptr; }

    void persist(Archive& archive) override {
        bool is_following = run_.focus != nullptr;
        archive(is_following);
        if (archive.reading()) run_.drop_focus();
        if (!is_following) return;
        archive(path_, queue_);
        Archive::require(path_.end() >= run_.t && path_.end() < infinity);
        if (!archive.reading()) return;
        Archive::require(field_.begin_series(0) != nullptr);
        focus_.begin();
    }

private:
    void begin_step() {
        integrator_.accept();
        path_.begin(integrator_.segment());
        integrator_.hand_over();
        is_in_instant_ = false;
        focus_.begin();
        for (int j = 0; j < run_.surface_count(); ++j) {
            queue_.search(j);
            queue_.search_margin(j, /*raises=*/false);
        }
        for (int c = 0; c < count(run_.model.constraints.all); ++c) queue_.forget_margins(c);
        search_contacts();
        focus_.clear();
    }

    void search_contacts() {
        const ContactSeries* series = field_.contact_series();
        for (int group = 0; series != nullptr && group < series->groups().size(); ++group)
            queue_.search_contacts(*series, group);
    }

    std::unique_ptr<Locator> plain_;  // for steps that are no series, as where the system is stiff
    Field& field_;
    const ActiveSet& active_;
    LocalPath path_;
    Focus focus_;
    CrossingQueue queue_;
    bool is_in_instant_ = false;
};

}  // namespace

std::unique_ptr<Locator> make_local_alpha(const LocatorSetup& setup, std::function<void(const Focus&)> on_complete) {
    return std::make_unique<LocalAlpha>(setup, std::move(on_complete));
}

}  // namespace saltus::detail
