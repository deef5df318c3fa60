#pragma once
#include "ns3/callback.h"
#include "ns3/object-base.h"

#include <functional>

namespace gpqm
{
/// Connects a Python function to a trace source. `Signature` is a pointer to a function with the
/// source's arguments, as ns-3's `TracedCallback` typedefs are.
template <typename Signature>
struct PythonTrace;

template <typename... Arguments>
struct PythonTrace<void (*)(Arguments...)>
{
    static bool Connect(ns3::ObjectBase* source,
                        const std::string& name,
                        std::function<void(Arguments...)> function)
    {
        ns3::Callback<void, Arguments...> callback(function);
        return source->TraceConnectWithoutContext(name, callback);
    }
};
} // namespace gpqm
