#include "tests/coupled/system_text.hpp"

#include "hybrid/support/message.hpp"
#include "tests/coupled/linear_text.hpp"

namespace saltus::detail::coupled {

namespace {

class SystemText {
public:
    SystemText(const System& system, const Spelling& spelling)
        : system_(system), spelling_(spelling), writer_(system.states, spelling) {}

    Written write() {
        std::vector<std::string> sums(system_.states.size());
        for (int i = 0; i < count(sums); ++i) sums[i] = text(system_.states[i].flow);
        for (int k = 0; k < count(system_.switches); ++k) {
            const Switch& one = system_.switches[k];
            if (one.law == Law::contact) add_impact(k);
            if (one.law != Law::relay && one.law != Law::diode) continue;
            const bool relay = one.law == Law::relay;
            const std::string value = relay ? sign_of_surface(k) : diode_current(k);
            const std::string output = spelling_.definitions ? writer_.named(concat('s', k + 1), value) : value;
            for (int i = 0; i < count(sums); ++i)
                add_product(sums[i], relay ? -one.push.of[i] : one.push.of[i], output);
        }
        for (int i = 0; i < count(sums); ++i) {
            const double inertia = system_.states[i].inertia;
            const std::string sum = with_ideal_diode(i, sums[i].empty() ? "0" : sums[i]);
            writer_.add_flow(i, inertia == 1 ? sum : concat('(', sum, ") / ", inertia));
        }
        return writer_.finish(system_.stop);
    }

private:
    SwitchForm form(int k) const { return spelling_.forms[k % spelling_.forms.size()]; }

    std::string text(const Linear& linear) const {
        std::vector<std::string> states(system_.states.size());
        for (int i = 0; i < count(states); ++i) states[i] = writer_.state(i);
        return linear_text(linear, states, system_.frequency);
    }

    /// The rate of a combination of states, with every multiplier at zero.
    Linear free_rate(const Linear& linear) const {
        Linear rate;
        for (int i = 0; i < count(system_.states); ++i)
            rate += linear.of[i] / system_.states[i].inertia * system_.states[i].flow;
        return rate;
    }

    /// What a unit of the switch's multiplier adds to that rate.
    double gain(const Linear& linear, const Switch& one) const {
        double sum = 0;
        for (int i = 0; i < count(system_.states); ++i)
            sum += linear.of[i] * one.push.of[i] / system_.states[i].inertia;
        return sum;
    }

    std::string sign_of_surface(int k) {
        const Switch& relay = system_.switches[k];
        const std::string y = writer_.named(concat('y', k + 1), text(relay.surface));
        switch (form(k)) {
            case SwitchForm::function: return concat("sign(", y, ')');
            case SwitchForm::two_branches: return concat("if(", y, " > 0, 1, -1)");
            case SwitchForm::three_branches:
                return concat("if(", y, " > 0, 1, if(", y, " < 0, -1, ", value_at_zero(relay), "))");
            case SwitchForm::modes: break;
        }
        return writer_.by_mode(concat("relay", k + 1), y, "1", "-1");
    }

    /// What would hold the surface if this relay acted alone. Any value from -1 to 1 gives the same unique solution.
    std::string value_at_zero(const Switch& relay) const {
        const double own_gain = gain(relay.surface, relay);
        const std::string rate = text(free_rate(relay.surface));
        return own_gain == 0 || rate.empty() ? "0" : concat("clamp((", rate, ") / ", own_gain, ", -1, 1)");
    }

    std::string diode_current(int k) {
        const Switch& diode = system_.switches[k];
        const std::string u = writer_.named(concat('y', k + 1), text(-1 * diode.surface));
        const std::string forward = concat(u, " / ", diode.resistance);
        switch (form(k)) {
            case SwitchForm::function: return concat("max(", u, ", 0) / ", diode.resistance);
            case SwitchForm::two_branches: return concat("if(", u, " > 0, ", forward, ", 0)");
            case SwitchForm::three_branches: return concat(forward, " * (1 + sign(", u, ")) / 2");
            case SwitchForm::modes: break;
        }
        return writer_.by_mode(concat("diode", k + 1), u, forward, "0");
    }

    /// A coil's voltage, less what an ideal diode in series takes of it.
    std::string with_ideal_diode(int coil, const std::string& voltage) {
        for (int k = 0; k < count(system_.switches); ++k) {
            if (system_.switches[k].law != Law::ideal_diode || system_.switches[k].push.of[coil] == 0) continue;
            const std::string u = writer_.named(concat('y', k + 1), voltage);
            const std::string i = writer_.state(coil);
            if (form(k) == SwitchForm::two_branches) return concat("if(", i, " > 0 or ", u, " > 0, ", u, ", 0)");
            return concat("if(", i, " > 0, ", u, ", max(", u, ", 0))");
        }
        return voltage;
    }

    /// Newton's law: an impulse along the push turns the gap's rate into -restitution times what it was.
    void add_impact(int k) {
        const Switch& contact = system_.switches[k];
        const Linear rate = free_rate(contact.surface);
        const std::string gap = writer_.named(concat("gap", k + 1), text(contact.surface));
        const std::string speed = writer_.named(concat("speed", k + 1), text(rate));
        std::vector<std::string> resets;
        for (int i = 0; i < count(system_.states); ++i) {
            if (contact.push.of[i] == 0) continue;
            const double share = contact.push.of[i] / system_.states[i].inertia / gain(rate, contact);
            std::string value = writer_.state(i);
            add_product(value, -(1 + contact.restitution) * share, speed);
            resets.push_back(writer_.assignment(i, value));
        }
        writer_.add_transition(
            concat("name = 'impact", k + 1, "'\n", trigger(k, gap, speed), "\nreset = { ", joined(resets), " }"));
    }

    std::string trigger(int k, const std::string& gap, const std::string& speed) const {
        switch (spelling_.triggers[k % spelling_.triggers.size()]) {
            case Trigger::when: return concat("when = '", gap, " <= 0'");
            case Trigger::when_approaching: return concat("when = '", gap, " <= 0 and ", speed, " < 0'");
            case Trigger::falls: return concat("falls = '", gap, '\'');
            case Trigger::crosses: break;
        }
        return concat("crosses = '", gap, '\'');
    }

    const System& system_;
    const Spelling& spelling_;
    ScenarioWriter writer_;
};

}  // namespace

Written spell(const System& system, const Spelling& spelling) { return SystemText(system, spelling).write(); }

}  // namespace saltus::detail::coupled
