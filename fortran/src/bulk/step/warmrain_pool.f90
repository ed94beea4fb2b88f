!> The pool: a block of cells that are taking sub-steps, each at its own point in the host's step.
!>
!> This module starts the cells that enter it, and returns those that have finished to the host.
module warmrain_pool
  use warmrain_batches, only: batch_t, move_lanes, start_batch
  use warmrain_cell_scans, only: list_equal
  use warmrain_cells, only: lanes
  use warmrain_frozen_equations, only: rate_count
  use warmrain_frozen_rates, only: evaluation_t, start_evaluation
  use warmrain_host_fields, only: host_fields_t, wants_process_rates
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_parcels, only: change_t, find_moments, parcels_t, start_parcels, state_t
  use warmrain_processes, only: adjustment_mass, adjustment_rain_number, &
                                autoconversion_rain_number, breakup_rain_number, &
                                collision_processes, process_count, self_collection_rain_number
  use warmrain_scattering, only: scatter_moments, scatter_processes
  use warmrain_screening, only: scan_t
  use warmrain_step_error, only: first_lengths
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_pool, start_new_cells, return_finished_cells

  !> The shortest sub-step allowed starts at this share of the host's step, and grows by this factor
  !> with each try. So even a cell whose error never falls is finished within about 1500 tries.
  real(sp), parameter, public :: first_shortest = 1.0e-8_sp, shortest_growth = 1.01_sp

  !> move_cells must copy every array here that lasts from one try to the next.
  type, public :: pool_t
    type(parcels_t) :: parcels
    type(state_t) :: now
    type(change_t) :: change        !< since the start of the host's step
    real(sp) :: remaining(lanes)    !< of the host's step [s]
    real(sp) :: next_length(lanes)  !< that the controller proposes for the next try [s]
    real(sp) :: shortest(lanes)     !< a sub-step this short is accepted whatever its error [s]
    real(sp) :: stage_rates(lanes, rate_count)  !< at the stage of the last try
    !> 1/(t_stage - t), for that stage and the cell's present time t; 0 before the first try [s-1].
    real(sp) :: per_stage_offset(lanes)
    !> What each process has done so far, if evaluation%keeps_budget [kg kg-1], [kg-1].
    real(wp) :: budget(lanes, collision_processes)
    type(evaluation_t) :: evaluation
    type(batch_t) :: batch  !< the cells as the host gave them, and where they came from
    integer :: started      !< the lanes beyond this hold cells that have only just entered
  end type pool_t

contains

  !> Starts an empty pool.
  pure subroutine start_pool(traits, fields, scan, pool)
    type(traits_t), intent(in) :: traits
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(in) :: scan
    type(pool_t), intent(out) :: pool

    call start_batch(scan, pool%batch)
    call start_evaluation(traits, pool%batch%cells, scan%most_cells, &
                          wants_process_rates(fields), pool%evaluation)
    pool%started = 0
  end subroutine start_pool

  !> Prepares the cells that have entered since the last try.
  pure subroutine start_new_cells(traits, dt, pool)
    type(traits_t), intent(in) :: traits
    real(sp), intent(in) :: dt  !< [s]
    type(pool_t), intent(inout) :: pool
    integer :: i

    associate (y => pool%batch%y, first => pool%started + 1, last => pool%batch%length)
      call start_parcels(traits%limits, first, last, y(:, cloud_number), y(:, rain_number), &
                         y(:, cloud_mass), y(:, rain_mass), pool%batch%cells%host, pool%parcels, &
                         pool%now)
      do i = first, last
        pool%change%converted(i) = 0
        pool%change%droplets_lost(i) = 0
        pool%change%raindrops_gained(i) = 0
        pool%remaining(i) = dt
        pool%per_stage_offset(i) = 0
        pool%shortest(i) = first_shortest*dt
        pool%stage_rates(i, :) = 0
      end do
      call first_lengths(last - first + 1, pool%parcels%water_in_cloud(first:last), &
                         pool%next_length(first:last))
      if (pool%evaluation%keeps_budget) pool%budget(first:last, :) = 0
    end associate
    pool%started = pool%batch%length
  end subroutine start_new_cells

  !> Writes back the cells that have reached dt, and moves the pool's last cells into their lanes.
  pure subroutine return_finished_cells(traits, dt, pool, fields)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(pool_t), intent(inout) :: pool
    type(host_fields_t), intent(inout) :: fields
    integer :: is_finished(lanes)  ! 1 or 0
    integer :: finished(lanes + 1), to_move(lanes + 1)  ! lists of lanes
    integer :: finished_count, move_count, kept

    is_finished(:pool%started) = merge(1, 0, pool%remaining(:pool%started) <= 0)
    call list_equal(pool%started, is_finished, 1, finished, finished_count)
    if (finished_count == 0) return
    call write_back(traits, dt, pool, finished_count, finished, fields)
    kept = pool%started - finished_count
    call list_equal(finished_count, is_finished(kept + 1:), 0, to_move, move_count)
    to_move(:move_count) = kept + to_move(:move_count)
    call move_cells(move_count, to_move, finished, pool)
    pool%started = kept
    pool%batch%length = kept
  end subroutine return_finished_cells

  !> Writes the cells in these m lanes to the host's arrays. To vectorise, the arithmetic runs over
  !> all lanes up to the last of them. If over half of that would be wasted, the cells are first
  !> packed together.
  pure subroutine write_back(traits, dt, pool, m, lane, fields)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(pool_t), intent(in) :: pool
    integer, intent(in) :: m, lane(m)
    type(host_fields_t), intent(inout) :: fields
    real(wp) :: start(lanes, basic_moments)
    type(state_t) :: state
    type(change_t) :: change
    integer :: j

    if (2*m > lane(m)) then
      call write_rows(lane, pool%batch%y, pool%now, pool%change, fields)
      return
    end if
    do j = 1, m
      start(j, :) = pool%batch%y(lane(j), :basic_moments)
      state%cloud(j) = pool%now%cloud(lane(j))
      state%droplets(j) = pool%now%droplets(lane(j))
      state%raindrops(j) = pool%now%raindrops(lane(j))
      change%converted(j) = pool%change%converted(lane(j))
      change%droplets_lost(j) = pool%change%droplets_lost(lane(j))
      change%raindrops_gained(j) = pool%change%raindrops_gained(lane(j))
    end do
    call write_rows(pool%batch%every_lane, start, state, change, fields)
  contains
    pure subroutine write_rows(row, start, state, change, fields)
      integer, intent(in) :: row(m)  !< where each of the m cells lies in start, state and change
      real(wp), intent(in) :: start(lanes, basic_moments)
      type(state_t), intent(in) :: state
      type(change_t), intent(in) :: change
      type(host_fields_t), intent(inout) :: fields
      real(wp) :: now(lanes, basic_moments), after(lanes, basic_moments)
      real(wp) :: rates(lanes, process_count)
      integer :: i

      call find_moments(traits%limits, row(m), start, state, change, now)
      ! Given +0 and -0, min and max may pick differently in vector and in scalar code. Adding 0
      ! makes the result +0 in both, so that it does not depend on the cell's lane.
      do i = 1, row(m)
        call divide_water(now(i, cloud_mass), now(i, rain_mass), start(i, cloud_mass), &
                          start(i, rain_mass), after(i, cloud_mass), after(i, rain_mass))
        after(i, cloud_number) = 0 + min(now(i, cloud_number), start(i, cloud_number))
        after(i, rain_number) = now(i, rain_number)
      end do
      call scatter_moments(fields, pool%batch, m, lane, row, after, traits%fixed_droplet_number)
      if (.not. pool%evaluation%keeps_budget) return
      do i = 1, m
        rates(lane(i), :) = mean_rates(dt, start(row(i), :), now(row(i), :), &
                                       pool%budget(lane(i), :))
      end do
      call scatter_processes(fields, pool%batch, m, lane, rates)
    end subroutine write_rows
  end subroutine write_back

  !> Divides the host's total water between qc and qr, in the proportion that the step found.
  !>
  !> The smaller part is computed and the larger is the rest, so both are precise and their sum is
  !> kept. If the host gave one of them negative, the step took it as 0, and both now shrink alike
  !> to make up for that.
  elemental subroutine divide_water(cloud, rain, old_qc, old_qr, qc, qr)
    real(wp), intent(in) :: cloud, rain     !< as the step found them [kg kg-1]
    real(wp), intent(in) :: old_qc, old_qr  !< as the host gave them [kg kg-1]
    real(wp), intent(out) :: qc, qr         !< [kg kg-1]
    real(wp) :: total, smaller, larger, mostly_cloud

    total = old_qc + old_qr
    smaller = min(cloud, rain)*(total/max(old_qc, old_qr, total))
    larger = total - smaller
    mostly_cloud = 0.5_wp + sign(0.5_wp, cloud - rain)  ! 1 or 0
    ! Rounding must not move water back to the cloud.
    qc = 0 + min(mostly_cloud*larger + (1 - mostly_cloud)*smaller, max(old_qc, 0.0_wp))
    qr = 0 + max(mostly_cloud*smaller + (1 - mostly_cloud)*larger, min(old_qr, total))
  end subroutine divide_water

  !> One cell's mean rate of each process over dt. The two adjustments are the changes that no
  !> process made: the filling of negative water, and the limits on the raindrops' mean mass.
  pure function mean_rates(dt, before, now, budget) result(rates)
    real(wp), intent(in) :: dt                 !< [s]
    real(wp), intent(in) :: before(:), now(:)  !< the moments, from the host and from the step
    real(wp), intent(in) :: budget(:)          !< as in pool_t
    real(wp) :: rates(process_count)           !< [kg kg-1 s-1], [kg-1 s-1]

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

  !> Moves m cells to other lanes of the pool.
  pure subroutine move_cells(m, from, to, pool)
    integer, intent(in) :: m, from(m), to(m)
    type(pool_t), intent(inout) :: pool
    integer :: j

    call move_lanes(m, from, to, pool%batch)
    do j = 1, m
      pool%parcels%water(to(j)) = pool%parcels%water(from(j))
      pool%parcels%water_in_cloud(to(j)) = pool%parcels%water_in_cloud(from(j))
      pool%parcels%water_in_rain(to(j)) = pool%parcels%water_in_rain(from(j))
      pool%parcels%initial_droplets(to(j)) = pool%parcels%initial_droplets(from(j))
      pool%now%cloud(to(j)) = pool%now%cloud(from(j))
      pool%now%rain(to(j)) = pool%now%rain(from(j))
      pool%now%droplets(to(j)) = pool%now%droplets(from(j))
      pool%now%raindrops(to(j)) = pool%now%raindrops(from(j))
      pool%change%converted(to(j)) = pool%change%converted(from(j))
      pool%change%droplets_lost(to(j)) = pool%change%droplets_lost(from(j))
      pool%change%raindrops_gained(to(j)) = pool%change%raindrops_gained(from(j))
      pool%remaining(to(j)) = pool%remaining(from(j))
      pool%next_length(to(j)) = pool%next_length(from(j))
      pool%stage_rates(to(j), :) = pool%stage_rates(from(j), :)
      pool%per_stage_offset(to(j)) = pool%per_stage_offset(from(j))
      pool%shortest(to(j)) = pool%shortest(from(j))
    end do
    do j = 1, merge(m, 0, pool%evaluation%keeps_budget)
      pool%budget(to(j), :) = pool%budget(from(j), :)
    end do
  end subroutine move_cells
end module warmrain_pool
