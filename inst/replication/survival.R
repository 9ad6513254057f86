# effect_survival() on the cohorts of cohorts.R, and on harder ones. The environment variable SURVIVAL_PEERS may name
# the file that survival-peers.R wrote, and the part `coverage` then compares the RMSE on the samples that it has.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))
source(file.path(dirname(script), "cohorts.R"))

model <- Surv(time, status) ~ d | x1 + x2 + x3 + x4 + x5

# A row for each sample, with what `measure()` gives and whether it warned.
samples_of <- function(samples, measure) {
  do.call(rbind, parallel::mclapply(seq_len(sample_count(samples)), mc.cores = workers, function(seed) {
    set.seed(seed)
    result <- suppressMessages(noting_warnings(measure()))
    c(result$value, warned = result$warned)
  }))
}

holds <- function(table, truth) all(table$conf.low <= truth & truth <= table$conf.high)

# Whether each interval and band of a fit covers, given the `truth` of cohort_truth().
judge <- function(fit, truth) {
  at <- function(times, measure = "risk") vapply(truth, function(arm) arm[[measure]](times), times)
  means <- matrix(at(fit$times, fit$measure), ncol = length(truth))
  effects <- c(t(means[, -1] - means[, 1]))
  curves <- matrix(at(unique(fit$curves$time)), ncol = length(truth))
  c(
    error = unname(utils::tail(coef(fit) - effects, 1)), difference = covers(fit, effects),
    ratio = covers(compare_arms(fit, "ratio"), c(t(means[, -1] / means[, 1]))),
    mean = covers(arm_means(fit), c(t(means))),
    band = unlist(Map(holds, unname(split(fit$curves, fit$curves$arm)), asplit(curves, 2))),
    gap = holds(fit$differences[fit$differences$arm == levels(fit$arm)[2], ], curves[, 2] - curves[, 1])
  )
}

summary_row <- function(found) {
  means <- colMeans(found)
  data.frame(samples = nrow(found), bias = means[["error"]], rmse = sqrt(mean(found[, "error"]^2)), t(means[-1]))
}

part("coverage", {
  file <- Sys.getenv("SURVIVAL_PEERS")
  peers <- if (nzchar(file)) utils::read.csv(file, header = FALSE, col.names = c("peer", "cohort", "seed", "estimate"))
  for (name in names(cohorts)) {
    cohort <- cohorts[[name]]
    truth <- cohort_truth(cohort)
    found <- samples_of(1000, function() judge(effect_survival(model, draw_cohort(cohort), times = c(2, 4)), truth))
    show(cbind(cohort = name, summary_row(found)))
    effect <- truth[[2]]$risk(max(cohort$times)) - truth[[1]]$risk(max(cohort$times))
    own <- peers[peers$cohort == name & peers$seed <= nrow(found), ]
    for (rows in if (!is.null(own)) split(own, own$peer)) {
      squares <- cbind(found[rows$seed, "error"], rows$estimate - effect)^2
      shares <- t(t(squares) / colMeans(squares))
      cat(sprintf(
        "  RMSE %.4f against %.4f for %s on %d samples: a ratio of %.3f, with a standard error of %.3f\n",
        sqrt(mean(squares[, 1])), sqrt(mean(squares[, 2])), rows$peer[1], nrow(rows),
        sqrt(sum(squares[, 1]) / sum(squares[, 2])), stats::sd(shares[, 1] - shares[, 2]) / 2 / sqrt(nrow(rows))
      ))
    }
  }
})

part("rmst", show(over(cohort = names(cohorts), function(cohort) {
  own <- cohorts[[cohort]]
  truth <- cohort_truth(own)
  summary_row(samples_of(1000, function() {
    judge(effect_survival(model, draw_cohort(own), times = own$times, measure = "rmst"), truth)[1:9]
  }))
})))

# Times are recorded at the next yearly visit.
yearly <- with(cohorts$censoring, new_cohort(
  function(x, d) ceiling(event(x, d)), censoring = function(x, d) ceiling(censoring(x, d))
))

harder <- list(
  yearly = yearly,
  # No Cox model is right for the event or for censoring.
  curved = new_cohort(
    function(x, d) weibull(0.07 * exp(0.5 * x$x1^2 * (abs(x$x1) < 2) + x$x3 * (x$x2 > 0) - 0.4 * d), 1 + x$x3 / 2),
    censoring = function(x, d) weibull(0.05 * exp(d * (0.8 * abs(x$x1) + 0.6 * x$x3 * (x$x2 > 0))))
  ),
  small = replace(cohorts$crossing, "n", 150),
  few = replace(cohorts$rare, "n", 400),
  # Four fifths are censored.
  heavy = replace(cohorts$competing, "censoring", list(function(x, d) weibull(0.4 * exp(0.2 * x$x1)))),
  # A fifth are treated, with very uneven weights.
  uneven = replace(cohorts$censoring, c("n", "score"), list(1500, function(x) {
    stats::plogis(-1.5 + 0.5 * x$x1 + 0.7 * x$x2 - 0.4 * x$x4)
  })),
  none = replace(cohorts$crossing, "event", list(function(x, d) weibull(0.12 * exp(cohort_index(x)))))
)

part("harder", show(over(cohort = names(harder), function(cohort) {
  own <- harder[[cohort]]
  truth <- cohort_truth(own)
  found <- samples_of(300, function() {
    fit <- effect_survival(model, draw_cohort(own), times = own$times)
    c(judge(fit, truth), rejects = fit$test$p.value < 0.05)
  })
  cbind(summary_row(found), silent = mean(!found[, "difference2"] & !found[, "warned"]))
})))

# Those who enter late are censored early, and the treatment helps only them. Entry takes five years and the study
# `span` years, so everyone can be followed for four only if that is at least nine.
part("entry", show(over(span = c(10, 8, 6), times = c("given", "default"), function(span, times) {
  cohort <- new_cohort(
    function(x, d) weibull(0.05 * exp(cohort_index(x) - d * (x$x4 + 1)), 1.8),
    censoring = function(x, d) span - 2.5 * (x$x4 + 1)
  )
  truth <- cohort_truth(cohort)
  found <- samples_of(100, function() {
    fit <- effect_survival(model, draw_cohort(cohort), times = if (times == "given") 4)
    found <- judge(fit, truth)
    c(found["error"], covers = found[[1 + length(fit$times)]], last = max(fit$times))
  })
  summary_row(found)
})))

# The competing cohort, or the rare one, as studies with other designs would collect it.
part("designs", {
  with_centres <- function(cohort) {
    data <- cohort_covariates(cohort$n)
    data$centre <- sample(50, cohort$n, TRUE)
    # A centre's own risk is the part of x2 that is not recorded.
    data$x2 <- sqrt(0.5) * (data$x2 + stats::rnorm(50)[data$centre])
    data$d <- stats::rbinom(50, 1, 0.5)[data$centre]
    cbind(data, cohort_ends(cohort, data, data$d))
  }
  sampled <- function(data) {
    data$w <- ifelse(data$status == 1, 1, 2 + (data$x1 < 0))
    data[stats::runif(nrow(data)) < 1 / data$w, ]
  }
  unrecorded <- Surv(time, status) ~ d | x1 + x3 + x4
  calls <- alist(
    clusters = fit(with_centres(cohort), unrecorded, cluster = ~centre),
    weights = fit(sampled(draw_cohort(cohort, 2 * cohort$n)), weights = ~w),
    both = fit(sampled(with_centres(replace(cohort, "n", 2 * cohort$n))), unrecorded, cluster = ~centre, weights = ~w),
    known = (function(data) fit(cbind(data, p = cohort$score(data)), propensity = ~p))(draw_cohort(cohort)),
    attrition = fit(attrition = "model", transform(draw_cohort(cohort),
      time = ifelse(stats::runif(cohort$n) < stats::plogis(x1 - 1.5), NA, time)
    )),
    pairs = fit(blocks = ~pair, formula = Surv(time, status) ~ d | x2, local({
      data <- cohort_covariates(cohort$n)
      data$pair <- (rank(data$x1) + 1) %/% 2
      data$d <- as.integer(duplicated(data$pair))
      cbind(data, cohort_ends(cohort, data, data$d))
    }))
  )
  fit <- function(data, formula = model, ...) effect_survival(formula, data, times = 4, learner = learn_glm(), ...)
  show(over(design = names(calls), name = c("competing", "rare"), function(design, name) {
    cohort <- cohorts[[name]]
    truth <- cohort_truth(cohort)
    summary_row(samples_of(300, function() judge(eval(calls[[design]]), truth)))
  }))
})

# Three arms, and the effects on the treated and on the controls.
part("estimands", {
  cohort <- cohorts$censoring
  truth <- cohort_truth(cohort, 0:2)
  show(summary_row(samples_of(300, function() {
    data <- draw_cohort(cohort, 1500)
    data$d <- data$d * (1 + stats::rbinom(1500, 1, stats::plogis(0.3 * data$x2)))
    data[c("time", "status")] <- cohort_ends(cohort, data, data$d)
    judge(effect_survival(model, data, times = 3, learner = learn_glm()), truth)
  })))
  show(over(estimand = c("ATT", "ATC"), function(estimand) {
    truth <- cohort_truth(cohort, among = as.integer(estimand == "ATT"))
    summary_row(samples_of(300, function() {
      judge(effect_survival(model, draw_cohort(cohort), estimand, c(2, 4), learner = learn_glm()), truth)
    }))
  }))
})

part("rotterdam", {
  patients <- subset(survival::rotterdam, nodes > 0)
  formula <- Surv(dtime, death) ~ hormon | age + meno + size + grade + log(nodes) + log1p(pgr) + log1p(er) + chemo
  found <- samples_of(20, function() {
    fit <- effect_survival(formula, patients, times = c(3, 5) * 365.25)
    c(estimate = unname(coef(fit)), error = unname(sqrt(diag(vcov(fit)))))
  })
  print(signif(apply(found, 2, stats::quantile, c(0, 0.5, 1)), 3))
})
