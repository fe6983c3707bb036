# SPDX-License-Identifier: GPL-2.0
#
# Alerting rules for Prometheus, on the metrics of "hybridctl status --prometheus".
groups:
  - name: dm-hybrid
    rules:
      - alert: HybridCacheDown
        expr: dm_hybrid_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.name }} has failed, lacks a drive or runs without its cache; see hybridctl doctor"
      - alert: HybridFlashFailing
        expr: dm_hybrid_errors_total{drive="flash"} > 0
        labels: {severity: critical}
        annotations:
          summary: "The flash of {{ $labels.name }} has failed requests or damaged data; see hybridctl replace"
      - alert: HybridDiskFailing
        expr: dm_hybrid_errors_total{drive="disk"} > 0
        labels: {severity: critical}
        annotations:
          summary: "The disk of {{ $labels.name }} has failed requests; back up now"
      - alert: HybridArrayDegraded
        expr: dm_hybrid_degraded == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The array that is the {{ $labels.drive }} of {{ $labels.name }} lacks a member"
      - alert: HybridWriteBackStuck
        expr: >-
          dm_hybrid_writeback_stuck == 1
          or dm_hybrid_dirty_age_seconds > 6 * 3600 + (dm_hybrid_dirty_max_age_seconds > 0)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Dirty data of {{ $labels.name }} is not reaching the disk; see hybridctl doctor"
      - alert: HybridWakeBudgetSpent
        expr: dm_hybrid_budget_spent_wakes >= dm_hybrid_budget_wakes
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.name }} has spent its wakes for the day; see hybridctl why"
