#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/stop_signals.h>
#include <oncoqmc/server/umbridge.h>

#include <httplib.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <future>
#include <iostream>
#include <mutex>
#include <thread>

namespace oncoqmc {
namespace {
using Json = nlohmann::json;
using namespace std::chrono_literals;

struct ProtocolError {
  std::string type, message;
  int status = 400;
};

/// Hands tasks from the threads that talk HTTP to the one that solves, which alone may call MPI.
class TaskQueue {
public:
  struct Entry {
    Task task;
    std::promise<Vector> answer;
  };

  Vector ask(Task task)
  {
    std::unique_lock lock(mutex);
    if (is_closed)
      throw ProtocolError{"InvalidOutput", "The server is stopping.", 503};
    std::future<Vector> answer =
        entries.emplace_back(Entry{std::move(task), {}}).answer.get_future();
    lock.unlock();
    arrival.notify_one();
    return answer.get();
  }

  /// The oldest task, and others like it; or nothing after a while. A pack costs the same however
  /// full it is, so under load this waits up to `patience` for more.
  std::vector<Entry> take(std::size_t most, std::chrono::duration<double> patience)
  {
    std::unique_lock lock(mutex);
    if (arrival.wait_for(lock, 100ms, [&] { return !entries.empty(); }))
      arrival.wait_for(lock, patience, [&] { return entries.size() >= most; });
    std::vector<Entry> taken;
    for (auto entry = entries.begin(); entry != entries.end() && taken.size() < most;)
      if (taken.empty() ||
          (entry->task.model == taken[0].task.model && entry->task.kind == taken[0].task.kind)) {
        taken.push_back(std::move(*entry));
        entry = entries.erase(entry);
      } else
        ++entry;
    return taken;
  }

  void close()
  {
    const std::lock_guard lock(mutex);
    is_closed = true;
    entries.clear();
  }

private:
  std::mutex mutex;
  std::condition_variable arrival;
  std::deque<Entry> entries;
  bool is_closed = false;
};

Vector read_vector(const Json &list, std::size_t size, const char *name)
{
  if (!list.is_array() || list.size() != size ||
      !std::all_of(list.begin(), list.end(), [](const Json &entry) { return entry.is_number(); }))
    throw ProtocolError{"InvalidInput", format("{} must be a list of {} numbers.", name, size)};
  return list.get<Vector>();
}

class Server {
public:
  Server(const ServedModels &models, const std::string &host, int wanted_port) : models(models)
  {
    constexpr std::size_t n_threads = 128;
    http.new_task_queue = [] { return new httplib::ThreadPool(n_threads); };
    http.set_payload_max_length(most_bytes());
    http.set_tcp_nodelay(true).set_keep_alive_max_count(1'000'000).set_keep_alive_timeout(1);
    http.set_socket_options(
        [this](int descriptor) { // The library's own would share a port that is in use.
          const int yes = 1;
          setsockopt(listener = descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
        });
    http.Get("/Info", [this](const httplib::Request &, httplib::Response &response) {
      response.set_content(Json{{"protocolVersion", 1.0}, {"models", this->models.names()}}.dump(),
                           "application/json");
    });
    http.Post("/(InputSizes|OutputSizes|ModelInfo|Evaluate|Gradient|ApplyJacobian|ApplyHessian)",
              [this](const httplib::Request &request, httplib::Response &response,
                     const httplib::ContentReader &read) { respond(request, response, read); });
    // The library would read a body of any size for another address, before it finds no handler.
    http.set_pre_routing_handler([](const httplib::Request &request, httplib::Response &response) {
      const bool is_known =
          request.method == "GET" ||
          (request.method == "POST" &&
           is_one_of(request.path, "/InputSizes, /OutputSizes, /ModelInfo, /Evaluate, /Gradient, "
                                   "/ApplyJacobian, /ApplyHessian"));
      response.status = is_known ? response.status : 404;
      return is_known ? httplib::Server::HandlerResponse::Unhandled
                      : httplib::Server::HandlerResponse::Handled;
    });
    http.set_error_handler([](const httplib::Request &, httplib::Response &response) {
      if (response.body.empty())
        refuse(response, {"InvalidInput", "This is no request of UM-Bridge 1.0.", response.status});
    });

    port = wanted_port == 0                       ? http.bind_to_any_port(host)
           : http.bind_to_port(host, wanted_port) ? wanted_port
                                                  : -1;
    if (port < 0)
      throw InputError("--port", format("cannot listen on {}:{}", host, wanted_port),
                       "Choose another port, or check --host");
    // The library's queue of 5 would stall clients that connect at once.
    listen(listener, SOMAXCONN);
    thread = std::thread([this] { http.listen_after_bind(); });
    while (!http.is_running())
      std::this_thread::sleep_for(1ms);
  }
  Server(const Server &) = delete;
  Server &operator=(const Server &) = delete;

  ~Server()
  {
    queue.close();
    http.stop();
    thread.join();
  }

  TaskQueue queue;
  int port = 0;

private:
  static void refuse(httplib::Response &response, const ProtocolError &error)
  {
    response.status = error.status;
    response.set_content(Json{{"error", {{"type", error.type}, {"message", error.message}}}}.dump(),
                         "application/json");
  }

  void respond(const httplib::Request &request, httplib::Response &response,
               const httplib::ContentReader &read)
  {
    try {
      // The library's own limit does not see chunked or compressed bodies.
      std::string body;
      const auto append = [&](const char *data, std::size_t size) {
        return body.append(data, size).size() <= most_bytes();
      };
      if (request.is_multipart_form_data() || !read(append))
        throw ProtocolError{"InvalidInput",
                            format("The request must be JSON of at most {} bytes.", most_bytes())};
      response.set_content(answer(request.path.substr(1), Json::parse(body)).dump(),
                           "application/json");
    } catch (const ProtocolError &error) {
      refuse(response, error);
    } catch (const Json::exception &) {
      refuse(response, {"InvalidInput", "The request is not JSON, or lacks an entry."});
    } catch (const std::future_error &) {
      refuse(response, {"InvalidOutput", "The server is stopping.", 503});
    }
  }

  std::size_t most_bytes() const { return 128 * models.n_inputs() + (1 << 16); }

  Json answer(const std::string &endpoint, const Json &request)
  {
    const std::vector<std::string> names = models.names();
    const auto name = std::find(names.begin(), names.end(), request.at("name").get<std::string>());
    if (name == names.end())
      throw ProtocolError{"ModelNotFound", format("The models are: {}.", join(names))};
    if (request.contains("config") && !request["config"].empty())
      throw ProtocolError{"InvalidInput", "A request changes no setting; leave config empty."};
    const auto model = static_cast<Task::Model>(name - names.begin());
    if (endpoint == "InputSizes")
      return {{"inputSizes", Json::array({models.n_inputs()})}};
    if (endpoint == "OutputSizes")
      return {{"outputSizes", Json::array({ServedModels::n_outputs(model)})}};
    if (endpoint == "ModelInfo")
      return {{"support",
               {{"Evaluate", true},
                {"Gradient", true},
                {"ApplyJacobian", true},
                {"ApplyHessian", false}}}};
    if (endpoint == "ApplyHessian")
      throw ProtocolError{"UnsupportedFeature", "There is no ApplyHessian."};

    if (const Json &input = request.at("input"); !input.is_array() || input.size() != 1)
      throw ProtocolError{"InvalidInput", "input must be a list of one vector."};
    Task task = {model,
                 Task::Kind::evaluate,
                 read_vector(request["input"][0], models.n_inputs(), "The input vector"),
                 {}};
    if (const std::string objection = models.objection_to(task.y); !objection.empty())
      throw ProtocolError{"InvalidInput", objection};
    if (endpoint != "Evaluate") {
      if (request.at("inWrt") != 0 || request.at("outWrt") != 0)
        throw ProtocolError{"InvalidInput", "inWrt and outWrt must be 0."};
      task.kind = endpoint == "Gradient" ? Task::Kind::gradient : Task::Kind::apply_jacobian;
      task.vector = endpoint == "Gradient"
                        ? read_vector(request.at("sens"), ServedModels::n_outputs(model), "sens")
                        : read_vector(request.at("vec"), models.n_inputs(), "vec");
    }
    // Derivatives are linear in this vector, and a huge one must not spoil the other lanes.
    double scale = task.vector.empty() ? 1 : 1e-300;
    for (const double entry : task.vector)
      scale = std::max(scale, std::abs(entry));
    for (double &entry : task.vector)
      entry /= scale;
    Vector output = queue.ask(std::move(task));
    for (double &value : output)
      if (!std::isfinite(value *= scale))
        throw ProtocolError{"InvalidOutput",
                            "This sample cannot be solved; \"oncoqmc solve --y\" says why.", 500};
    return {{"output", endpoint == "Evaluate" ? Json::array({output}) : Json(output)}};
  }

  const ServedModels &models;
  httplib::Server http;
  int listener = -1;
  std::thread thread;
};
} // namespace

void serve_umbridge(ServedModels &models, const std::string &host, int port, MPI_Comm world)
{
  const StopSignals signals;
  std::optional<Server> server;
  on_first_rank(world, [&] {
    server.emplace(models, host, port);
    std::cout << format("Serving {} on http://{}:{}", join(models.names(), " and "), host,
                        server->port)
              << std::endl;
  });
  for (double patience = 0; !on_any_rank(StopSignals::is_requested(), world);) {
    auto entries =
        server ? server->queue.take(models.most_tasks(), std::chrono::duration<double>(patience))
               : std::vector<TaskQueue::Entry>();
    std::vector<Task> tasks;
    for (const TaskQueue::Entry &entry : entries)
      tasks.push_back(entry.task);
    const Stopwatch stopwatch;
    const std::vector<Vector> answers = models.answer(std::move(tasks));
    patience = entries.size() > 1 ? stopwatch.seconds() / 2 : 0;
    for (std::size_t i = 0; i < entries.size(); ++i)
      entries[i].answer.set_value(answers[i]);
  }
}
} // namespace oncoqmc
