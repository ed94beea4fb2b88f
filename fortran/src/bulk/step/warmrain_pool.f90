!> The cells that are taking sub-steps: their start, and their return to the host.
module warmrain_pool
  use warmrain_batches, only: batch_t, move_lanes, start_batch
  use warmrain_cell_scans, only: list_equal
  use warmrain_cells, only: lanes
  use warmrain_frozen_equations, only: rate_count
  use warmrain_frozen_rates, only: evaluation_t, start_evaluation
  use warmrain_host_fields, only: host_fields_t, wants_process_rates
  use warmrain_kinds, only: i8, sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_parcels, only: change_t, find_moments, parcels_t, start_parcels, state_t
  use warmrain_processes, only: adjustment_mass, adjustment_rain_number, &
                                autoconversion_rain_number, breakup_rain_number, &
                                collision_processes, process_count, self_collection_rain_number
  use warmrain_scattering, only: scatter_moments, scatter_processes
  use warmrain_screening, only: scan_t
  use warmrain_step_error, only: error_weights_t, smooth_weights, tuned_weights, typical_accretion
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_pool, start_new_cells, retire

  !> Each try raises the shortest step allowed, so that a cell ends within about 1500 tries.
  real(sp), parameter, public :: first_shortest = 1.0e-8_sp, shortest_growth = 1.01_sp

  type, public :: pool_t
    type(parcels_t) :: parcels
    type(state_t) :: now
    type(change_t) :: change      !< so far
    real(sp) :: remaining(lanes)  !< [s]
    real(sp) :: step(lanes)       !< the next to try [s]
    real(sp) :: shortest(lanes)   !< a step this short is accepted whatever its error [s]
    real(sp) :: staged(lanes, rate_count)  !< the rates at the last stage
    real(sp) :: per_lag(lanes)    !< 1/(time from now to that stage), or 0 before the first [s-1]
    real(wp) :: budget(lanes, collision_processes)  !< amounts so far [kg kg-1], [kg-1]
    type(evaluation_t) :: last
    type(batch_t) :: batch
    integer :: started            !< the lanes beyond these hold cells that have just been gathered
    type(error_weights_t) :: weights
    integer(i8) :: tries
  end type pool_t

contains

  pure subroutine start_pool(traits, fields, scan, pool, weights)
    type(traits_t), intent(in) :: traits
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    type(pool_t), intent(out) :: pool
    type(error_weights_t), intent(in), optional :: weights

    call start_batch(scan, pool%batch)
    call start_evaluation(traits, pool%batch%cells, scan%most_cells, &
                          wants_process_rates(fields), pool%last)
    pool%started = 0
    pool%weights = merge(smooth_weights, tuned_weights, traits%is_smooth)
    if (present(weights)) pool%weights = weights
    pool%tries = 0
  end subroutine start_pool

  pure subroutine start_new_cells(traits, dt, pool)
    type(traits_t), intent(in) :: traits
    real(sp), intent(in) :: dt
    type(pool_t), intent(inout) :: pool
    integer :: i

    associate (y => pool%batch%y, first => pool%started + 1, last => pool%batch%length)
      call start_parcels(traits%limits, first, last, y(:, cloud_number), y(:, rain_number), &
                         y(:, cloud_mass), y(:, rain_mass), pool%batch%cells%host, pool%parcels, &
                         pool%now)
      do i = first, last
        pool%change%converted(i) = 0
        pool%change%droplets_lost(i) = 0
        pool%change%drops_gained(i) = 0
        pool%remaining(i) = dt
        pool%step(i) = 1/max((pool%weights%first_tries*typical_accretion) &
                             *pool%parcels%content(i), 1.0e-9_sp)
        pool%per_lag(i) = 0
        pool%shortest(i) = first_shortest*dt
        pool%staged(i, :) = 0
      end do
      if (pool%last%keeps_budget) pool%budget(first:last, :) = 0
    end associate
    pool%started = pool%batch%length
  end subroutine start_new_cells

  !> Writes back the cells that have reached dt, and moves the pool's last cells into their lanes.
  pure subroutine retire(traits, dt, pool, fields)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(pool_t), intent(inout) :: pool
    type(host_fields_t), intent(inout) :: fields
    integer :: ended(lanes), done(lanes + 1), late(lanes + 1), done_count, late_count, kept

    ended(:pool%started) = merge(1, 0, pool%remaining(:pool%started) <= 0)
    call list_equal(pool%started, ended, 1, done, done_count)
    if (done_count == 0) return
    call write_back(traits, dt, pool, done_count, done, fields)
    kept = pool%started - done_count
    call list_equal(done_count, ended(kept + 1:), 0, late, late_count)
    late(:late_count) = kept + late(:late_count)
    call move_cells(late_count, late, done, pool)
    pool%started = kept
    pool%batch%length = kept
  end subroutine retire

  !> If they are few, the cells that are done are first packed together.
  pure subroutine write_back(traits, dt, pool, m, lane, fields)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(pool_t), intent(in) :: pool
    integer, intent(in) :: m, lane(m)
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: start(lanes, moment_count)
    type(state_t) :: state
    type(change_t) :: change
    integer :: j

    if (2*m > lane(m)) then
      call finish(lane, pool%batch%y, pool%now, pool%change, fields)
      return
    end if
    do j = 1, m
      start(j, :) = pool%batch%y(lane(j), :)
      state%cloud(j) = pool%now%cloud(lane(j))
      state%droplets(j) = pool%now%droplets(lane(j))
      state%drops(j) = pool%now%drops(lane(j))
      change%converted(j) = pool%change%converted(lane(j))
      change%droplets_lost(j) = pool%change%droplets_lost(lane(j))
      change%drops_gained(j) = pool%change%drops_gained(lane(j))
    end do
    call finish(pool%batch%every_lane, start, state, change, fields)
  contains
    pure subroutine finish(row, start, state, change, fields)
      integer, intent(in) :: row(m)  !< of each cell in the next three
      real(wp), intent(in) :: start(lanes, moment_count)
      type(state_t), intent(in) :: state
      type(change_t), intent(in) :: change
      type(host_fields_t), intent(inout) :: fields
      real(wp) :: now(lanes, moment_count), after(lanes, moment_count), rates(lanes, process_count)
      integer :: i

      call find_moments(traits%limits, row(m), start, state, change, now)
      ! Of +0 and -0, min and max pick one in a vector and the other after it. Adding 0 gives +0.
      do i = 1, row(m)
        call share_water(now(i, cloud_mass), now(i, rain_mass), start(i, cloud_mass), &
                         start(i, rain_mass), after(i, cloud_mass), after(i, rain_mass))
        after(i, cloud_number) = 0 + min(now(i, cloud_number), start(i, cloud_number))
        after(i, rain_number) = now(i, rain_number)
      end do
      call scatter_moments(fields, pool%batch, m, lane, row, after, traits%fixed_droplet_number)
      if (.not. pool%last%keeps_budget) return
      do i = 1, m
        rates(lane(i), :) = mean_rates(dt, start(row(i), :), now(row(i), :), &
                                       pool%budget(lane(i), :))
      end do
      call scatter_processes(fields, pool%batch, m, lane, rates)
    end subroutine finish
  end subroutine write_back

  !> Shares a cell's water anew. The smaller part is set from its share and the larger gets the
  !> rest, so both are precise and their sum is kept. A negative part is made good by the other.
  elemental subroutine share_water(cloud, rain, old_qc, old_qr, qc, qr)
    real(wp), intent(in) :: cloud, rain, old_qc, old_qr
    real(wp), intent(out) :: qc, qr
    real(wp) :: total, smaller, larger, mostly_cloud

    total = old_qc + old_qr
    smaller = min(cloud, rain)*(total/max(old_qc, old_qr, total))
    larger = total - smaller
    mostly_cloud = 0.5_wp + sign(0.5_wp, cloud - rain)
    ! Rounding must not move water back to the cloud.
    qc = 0 + min(mostly_cloud*larger + (1 - mostly_cloud)*smaller, max(old_qc, 0.0_wp))
    qr = 0 + max(mostly_cloud*smaller + (1 - mostly_cloud)*larger, min(old_qr, total))
  end subroutine share_water

  !> The adjustments are whatever the processes leave unexplained.
  pure function mean_rates(dt, before, now, budget) result(rates)
    real(wp), intent(in) :: dt, before(:), now(:), budget(:)
    real(wp) :: rates(process_count)

    rates(:collision_processes) = budget
    rates(adjustment_mass) = (min(before(cloud_mass), 0.0_wp)*now(rain_mass) &
                              - min(before(rain_mass), 0.0_wp)*now(cloud_mass)) &
                             /(now(cloud_mass) + now(rain_mass))
    rates(adjustment_rain_number) = (now(rain_number) - before(rain_number)) &
                                    + rates(self_collection_rain_number) &
                                    - rates(autoconversion_rain_number) &
                                    - rates(breakup_rain_number)
    rates = 0 + rates/dt
  end function mean_rates

  pure subroutine move_cells(m, from, to, pool)
    integer, intent(in) :: m, from(m), to(m)
    type(pool_t), intent(inout) :: pool
    integer :: j

    call move_lanes(m, from, to, pool%batch)
    do j = 1, m
      pool%parcels%water(to(j)) = pool%parcels%water(from(j))
      pool%parcels%content(to(j)) = pool%parcels%content(from(j))
      pool%parcels%rain_content(to(j)) = pool%parcels%rain_content(from(j))
      pool%parcels%first_droplets(to(j)) = pool%parcels%first_droplets(from(j))
      pool%now%cloud(to(j)) = pool%now%cloud(from(j))
      pool%now%rain(to(j)) = pool%now%rain(from(j))
      pool%now%droplets(to(j)) = pool%now%droplets(from(j))
      pool%now%drops(to(j)) = pool%now%drops(from(j))
      pool%change%converted(to(j)) = pool%change%converted(from(j))
      pool%change%droplets_lost(to(j)) = pool%change%droplets_lost(from(j))
      pool%change%drops_gained(to(j)) = pool%change%drops_gained(from(j))
      pool%remaining(to(j)) = pool%remaining(from(j))
      pool%step(to(j)) = pool%step(from(j))
      pool%staged(to(j), :) = pool%staged(from(j), :)
      pool%per_lag(to(j)) = pool%per_lag(from(j))
      pool%shortest(to(j)) = pool%shortest(from(j))
    end do
    do j = 1, merge(m, 0, pool%last%keeps_budget)
      pool%budget(to(j), :) = pool%budget(from(j), :)
    end do
  end subroutine move_cells
end module warmrain_pool
