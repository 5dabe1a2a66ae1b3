#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "saltus/error.hpp"

namespace saltus::detail {

/// Writes running state to bytes or reads it back. Each class lists its fields once, in `persist`, for both.
class Archive {
public:
    explicit Archive(std::vector<std::uint8_t>& output) : output_(&output) {}
    explicit Archive(std::span<const std::uint8_t> input) : input_(input) {}

    bool reading() const { return output_ == nullptr; }
    bool exhausted() const { return input_.empty(); }

    template <class... Fields>
    void operator()(Fields&... fields) {
        (transfer(fields), ...);
    }

    /// An integer that must lie in [least, end).
    void index(int& value, int least, int end) {
        transfer(value);
        require(value >= least && value < end);
    }

    /// The length of a vector that grows and shrinks during a run.
    template <class Item>
    void length(std::vector<Item>& items) {
        std::uint64_t size = items.size();
        transfer(size);
        require(!reading() || size <= input_.size());
        items.resize(size);
    }

    void text(std::string& words) {
        std::uint64_t size = words.size();
        transfer(size);
        require(!reading() || size <= input_.size());
        words.resize(size);
        if (size > 0) bytes(words.data(), size);
    }

    /// What is still to be read.
    std::span<const std::uint8_t> rest() const { return input_; }
    std::span<const std::uint8_t> take(std::size_t size) {
        require(size <= input_.size());
        return std::exchange(input_, input_.subspan(size)).first(size);
    }

    static void require(bool sound) {
        if (!sound) throw Error("the saved state is damaged");
    }

private:
    template <class Field>
    void transfer(Field& field) {
        if constexpr (std::is_same_v<Field, bool>) {
            std::uint8_t byte = field ? 1 : 0;
            transfer(byte);
            field = byte != 0;
        } else if constexpr (std::is_arithmetic_v<Field>) {
            bytes(&field, sizeof field);
        } else if constexpr (requires { field.persist(*this); }) {
            field.persist(*this);
        } else {
            for (auto& item : field) transfer(item);
        }
    }

    void bytes(void* place, std::size_t size) {
        if (reading()) {
            std::memcpy(place, take(size).data(), size);
        } else {
            output_->resize(output_->size() + size);
            std::memcpy(output_->data() + output_->size() - size, place, size);
        }
    }

    std::vector<std::uint8_t>* output_ = nullptr;
    std::span<const std::uint8_t> input_;
};

/// FNV-1a: tells damaged or foreign data from ours. It is no defence against forgery.
class Fingerprint {
public:
    template <class Bytes>
    Fingerprint& add(const Bytes& bytes) {
        for (const auto byte : bytes) value_ = (value_ ^ static_cast<std::uint8_t>(byte)) * prime;
        value_ *= prime;
        return *this;
    }
    std::uint64_t value() const { return value_; }

private:
    static constexpr std::uint64_t prime = 0x100000001b3;
    std::uint64_t value_ = 0xcbf29ce484222325;
};

}  // namespace saltus::detail
