# effect_quantile() with continuous outcomes, atoms, heaps and top codes.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

model <- y ~ d | x1 + x2 + x3
probs <- c(0.1, 0.25, 0.5, 0.75, 0.9)

# How a latent outcome is recorded. Earnings are zero for about a third.
earnings <- function(y) ifelse(y < 0.4, 0, exp(0.5 * y + 2))
records <- list(
  continuous = identity, skewed = function(y) exp(0.7 * y), atom = earnings,
  heaps = function(y) pmin(5 * round(earnings(y) / 5), 35), counts = function(y) pmax(round(y), 0)
)

people <- function(n, shared = 0) {
  data <- data.frame(x1 = stats::rnorm(n), x2 = stats::rexp(n), x3 = stats::rbinom(n, 1, 0.4))
  cbind(data, noise = stats::rnorm(n) + shared, u = stats::runif(n), v = stats::runif(n))
}

# The treatment raises the outcome and spreads it.
latent <- function(data, d) {
  0.7 * data$x1 + 0.2 * data$x1^2 + sqrt(data$x2) - 0.5 * data$x3 + (0.5 - data$u) + data$noise * (1 + 0.3 * d) +
    0.5 * d
}

score <- function(data) stats::plogis(0.6 * data$x1 - 0.4 * data$x3)

draw <- function(data, record, d = as.integer(data$v < score(data))) {
  cbind(data[1:3], d = d, y = record(latent(data, d)))
}

# The offer has the score's chances. A tenth always take the treatment, and half comply.
offered <- function(data, record, always = 0.1) {
  z <- as.integer(data$v < score(data))
  cbind(draw(data, record, as.integer(data$u < always + 0.5 * z)), z)
}

# A column of the true quantiles for each of the `arms`, and the true distribution functions.
truth_of <- function(record, among = function(data) TRUE, arms = 0:1, shared = 0, at = probs) {
  set.seed(1)
  data <- people(4e6, shared * stats::rnorm(4e6))
  data <- data[among(data), ]
  values <- lapply(arms, function(d) record(latent(data, d)))
  list(
    quantiles = vapply(values, stats::quantile, at, at, type = 1),
    shares = lapply(values, function(own) stats::ecdf(own[seq_len(1e6)]))
  )
}

judge <- function(samples, truth, fit) {
  effects <- c(t(truth$quantiles[, -1] - truth$quantiles[, 1]))
  averages(samples, function() {
    own <- fit()
    band <- stats::confint(own, joint = TRUE)
    curves <- Map(function(table, shares) {
      all(table$conf.low <= shares(table$value) & shares(table$value) <= table$conf.high)
    }, unname(split(own$distributions, own$distributions$arm)), truth$shares)
    c(q = covers(own, effects), band = all(band[, 1] <= effects & effects <= band[, 2]), cdf = unlist(curves))
  })
}

part("records", show(over(record = names(records), function(record) {
  own <- records[[record]]
  judge(1000, truth_of(own), function() effect_quantile(model, draw(people(1000), own)))
})))

part("compliers", show(over(record = c("continuous", "heaps"), always = c(0, 0.1), function(record, always) {
  own <- records[[record]]
  truth <- truth_of(own, function(data) data$u > always & data$u < always + 0.5)
  judge(500, truth, function() {
    effect_quantile(y ~ d | x1 + x2 + x3 | z, offered(people(2000), own, always), learner = learn_glm())
  })
})))

part("designs", {
  fit <- function(data, ...) effect_quantile(model, data, learner = learn_glm(), ...)
  villages <- function(count, record) {
    id <- rep(seq_len(count), 1 + stats::rpois(count, 20 * stats::rgamma(count, 3, 3)))
    cbind(draw(people(length(id), 0.5 * stats::rnorm(count)[id]), record, sample(rep_len(0:1, count))[id]), id)
  }
  sampled <- function(data) {
    data$w <- 1 + 2 * (data$y < stats::median(data$y))
    data[stats::runif(nrow(data)) < 1 / data$w, ]
  }
  leaky <- function(data) transform(data, y = ifelse(stats::runif(nrow(data)) < stats::plogis(x1 - 1.3), NA, y))
  paired <- function(n, record) {
    cbind(
      draw(people(2 * n, rep(0.5 * stats::rnorm(n), each = 2)), record, rep(0:1, n)),
      pair = rep(seq_len(n), each = 2)
    )
  }
  for (name in c("continuous", "heaps")) {
    record <- records[[name]]
    plain <- truth_of(record)
    shared <- truth_of(record, shared = 0.5)
    cat(name, "\n")
    named_rows(list(
      small = judge(300, plain, function() fit(draw(people(200), record))),
      treated = judge(300, truth_of(record, function(data) data$v < score(data)), function() {
        fit(draw(people(1000), record), estimand = "ATT")
      }),
      weights = judge(300, plain, function() fit(sampled(draw(people(1500), record)), weights = ~w)),
      clusters = judge(300, shared, function() fit(villages(60, record), cluster = ~id)),
      few_clusters = judge(300, shared, function() fit(villages(20, record), cluster = ~id)),
      both = judge(300, shared, function() fit(sampled(villages(60, record)), cluster = ~id, weights = ~w)),
      pairs = judge(300, shared, function() fit(paired(300, record), blocks = ~pair)),
      attrition = judge(300, plain, function() fit(leaky(draw(people(1000), record)), attrition = "model"))
    ))
  }
  show(judge(300, truth_of(identity, arms = 0:2), function() {
    data <- people(1500)
    fit(draw(data, identity, (data$v < score(data)) * (1 + stats::rbinom(1500, 1, stats::plogis(0.3 * data$x2)))))
  }))
})

# Each arm's quantiles, their ratios, and subgroups.
part("questions", {
  record <- records$skewed
  whole <- truth_of(record)$quantiles
  groups <- vapply(0:1, function(k) truth_of(record, function(data) data$x3 == k)$quantiles %*% c(-1, 1), probs)
  show(averages(500, function() {
    fit <- effect_quantile(model, draw(people(1000), record), learner = learn_glm())
    c(
      arm = mean(covers(arm_means(fit), c(t(whole)))),
      ratio = covers(compare_arms(fit, "ratio"), whole[, 2] / whole[, 1]),
      group = covers(compare_arms(fit, by = ~x3), c(t(groups)))
    )
  }))
})

# The size of the test, with no effect. Then the worst case for an interval: each arm's median is at the edge of a heap.
part("edges", {
  show(over(record = c("continuous", "heaps"), function(record) {
    averages(1000, function() {
      data <- people(600)
      data <- transform(draw(data, records[[record]], 0), d = as.integer(data$v < score(data)))
      c(rejects = effect_quantile(model, data, learner = learn_glm())$test$p.value < 0.05)
    })
  }))
  show(averages(1000, function() {
    data <- data.frame(d = rep(0:1, 300))
    data$y <- findInterval(stats::runif(600), c(0, 0.2, 0.8)) + (stats::runif(600) < 0.502 - 0.004 * data$d) * 10
    c(coverage = covers(effect_quantile(y ~ d | 1, data, probs = 0.5), -8))
  }))
})
