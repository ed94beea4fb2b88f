!> Advances flat arrays of cells by a host's time step.
!>
!> Cells that hold water pass through a pool of fixed size. Each round tries one sub-step on the
!> whole pool, writes back the cells that are done and refills their places, so the vector units
!> stay full although every cell takes its own sub-steps. No cell's arithmetic involves another's.
module warmrain_host_step
  use warmrain_cells, only: cells_t, lanes, no_water, physical_processes
  use warmrain_host_inputs, only: check_inputs, host_inputs_t, load_host_block, start_cells
  use warmrain_kinds, only: dp, wp
  use warmrain_processes, only: adjustment_mass, adjustment_rain_number, &
                                autoconversion_rain_number, breakup_rain_number, process_count, &
                                self_collection_rain_number
  use warmrain_schemes, only: scheme_t, scheme_traits, traits_t
  use warmrain_screening, only: report_screening, screening_t, start_screening, usable_run
  use warmrain_status, only: require_range
  use warmrain_substep, only: first_shortest, pool_t, try_substep, typical_accretion
  implicit none
  private
  public :: step_cells

  real(dp), parameter :: max_dt = 1.0e6_dp       !< [s]
  real(wp), parameter :: no_time = 1.0e-20_wp    !< a shorter step changes nothing [s]

  !> The wet cells of the block screened last that have not yet entered the pool.
  type :: queue_t
    type(cells_t) :: cells
    integer :: lane(lanes + 1)  !< their places in the block
    integer :: offset           !< cells before the block
    integer :: taken, length
    integer :: screened         !< cells up to the end of the block
    integer :: most             !< length of the next block
  end type queue_t

contains

  !> A cell that is not finite or out of range is left as it is, with zero rates.
  pure subroutine step_cells(scheme, inputs, dt, n, nc, nr, qc, qr, status, message, bad_cell, &
                             process_rates)
    type(scheme_t), intent(in) :: scheme
    type(host_inputs_t), intent(in) :: inputs
    real(wp), intent(in) :: dt  !< [s]
    integer, intent(in) :: n
    real(wp), intent(inout) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    real(wp), intent(out), optional :: process_rates(n, process_count)  !< means over dt
    type(traits_t) :: traits
    type(screening_t) :: screening
    type(queue_t) :: queue
    type(pool_t) :: pool
    integer :: cell(lanes), active, kept

    bad_cell = 0
    if (present(process_rates)) process_rates = 0
    traits = scheme_traits(scheme)
    call check_inputs(traits, inputs, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, max_dt, status, message)
    if (status > 0) return
    call start_screening(n, nc, qc, screening)
    call start_cells(traits, inputs, queue%cells)
    call start_cells(traits, inputs, pool%cells)
    pool%k%breakup = 0
    pool%keeps_budget = present(process_rates)
    queue%screened = 0
    queue%taken = 0
    queue%length = 0
    queue%most = lanes
    active = 0
    do
      kept = active
      do while (active < lanes)
        if (queue%taken < queue%length) then
          call admit(queue, nc, nr, qc, qr, pool, cell, active)
        else if (queue%screened < n) then
          call queue_next_block(inputs, n, nc, nr, qc, qr, screening, queue)
          if (dt < no_time) queue%length = 0
        else
          exit
        end if
      end do
      if (active == 0) exit
      call start_clocks(dt, kept + 1, active, pool)
      call try_substep(scheme, traits, dt, active, pool)
      call retire(dt, n, pool, cell, active, nc, nr, qc, qr, process_rates)
    end do
    call report_screening(screening, inputs, status, message, bad_cell)
  end subroutine step_cells

  pure subroutine queue_next_block(inputs, n, nc, nr, qc, qr, screening, queue)
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    type(screening_t), intent(inout) :: screening
    type(queue_t), intent(inout) :: queue
    integer :: first, m, i, length

    first = queue%screened + 1
    call usable_run(inputs, first, min(queue%most, n - first + 1), nc(first), nr(first), &
                    qc(first), qr(first), screening, m)
    queue%most = merge(lanes, 1, m > 0)  ! unusable cells come in runs
    queue%offset = queue%screened
    queue%screened = queue%screened + max(m, 1)
    length = 0
    do i = 1, m
      queue%lane(length + 1) = i
      length = length + merge(1, 0, qc(first + i - 1) + qr(first + i - 1) > no_water)
    end do
    queue%length = length
    queue%taken = 0
    if (length > 0) call load_host_block(inputs, first, m, queue%cells%host)
  end subroutine queue_next_block

  !> Moves cells from the queue into the free places of the pool, with their water still in kg/kg.
  pure subroutine admit(queue, nc, nr, qc, qr, pool, cell, active)
    type(queue_t), intent(inout) :: queue
    real(wp), intent(in) :: nc(*), nr(*), qc(*), qr(*)
    type(pool_t), intent(inout) :: pool
    integer, intent(inout) :: cell(lanes), active
    integer :: m, j, lane, i

    m = min(lanes - active, queue%length - queue%taken)
    do j = 1, m
      lane = queue%lane(queue%taken + j)
      i = queue%offset + lane
      cell(active + j) = i
      pool%now%nc(active + j) = nc(i)
      pool%now%nr(active + j) = nr(i)
      pool%now%cloud(active + j) = qc(i)
      pool%now%rain(active + j) = qr(i)
      call copy_host(queue%cells, lane, pool%cells, active + j)
    end do
    queue%taken = queue%taken + m
    active = active + m
  end subroutine admit

  pure subroutine copy_host(source, from, destination, to)
    type(cells_t), intent(in) :: source
    integer, intent(in) :: from, to
    type(cells_t), intent(inout) :: destination

    destination%host%density(to) = source%host%density(from)
    destination%host%in_cloud(to) = source%host%in_cloud(from)
    if (source%own_dissipation) destination%host%dissipation(to) = source%host%dissipation(from)
    if (source%tuned) destination%host%tuning(to, :) = source%host%tuning(from, :)
  end subroutine copy_host

  !> Readies the cells just admitted. A negative value counts as empty.
  pure subroutine start_clocks(dt, first, last, pool)
    real(wp), intent(in) :: dt
    integer, intent(in) :: first, last
    type(pool_t), intent(inout) :: pool
    real(wp) :: cloud, rain, per_water
    integer :: i

    do i = first, last
      cloud = max(pool%now%cloud(i), 0.0_wp)
      rain = max(pool%now%rain(i), 0.0_wp)
      pool%water(i) = cloud + rain
      per_water = 1/pool%water(i)
      pool%now%cloud(i) = cloud*per_water
      pool%now%rain(i) = rain*per_water
      pool%now%nc(i) = max(pool%now%nc(i), 0.0_wp)
      pool%now%nr(i) = max(pool%now%nr(i), 0.0_wp)
      pool%remaining(i) = dt
      pool%step(i) = 1/max(typical_accretion*pool%water(i)*pool%cells%host%in_cloud(i), 1.0e-9_wp)
      pool%shortest(i) = first_shortest*dt
    end do
    if (pool%keeps_budget) pool%budget(first:last, :) = 0
  end subroutine start_clocks

  !> Writes back the cells that have reached dt, and closes the gaps that they leave.
  pure subroutine retire(dt, n, pool, cell, active, nc, nr, qc, qr, process_rates)
    real(wp), intent(in) :: dt
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    integer, intent(inout) :: cell(lanes), active
    real(wp), intent(inout) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(inout), optional :: process_rates(n, process_count)
    integer :: done(lanes + 1), finished, j, lane, i

    finished = 0
    do lane = 1, active
      done(finished + 1) = lane
      finished = finished + merge(1, 0, pool%remaining(lane) <= 0)
    end do
    if (present(process_rates)) then
      do j = 1, finished
        i = cell(done(j))
        process_rates(i, :) = mean_rates(dt, pool, done(j), nr(i), qc(i), qr(i))
      end do
    end if
    do j = 1, finished
      lane = done(j)
      i = cell(lane)
      call share_water(pool%now%cloud(lane), pool%now%rain(lane), qc(i), qr(i))
      nc(i) = min(pool%now%nc(lane), nc(i))
      nr(i) = pool%now%nr(lane)
    end do
    ! The last unfinished cell moves into the first gap, so no cell moves twice.
    do j = 1, finished
      do while (active > done(j))
        if (pool%remaining(active) > 0) exit
        active = active - 1
      end do
      if (active < done(j)) exit
      if (active > done(j)) call move_lane(pool, active, done(j))
      cell(done(j)) = cell(active)
      active = active - 1
    end do
  end subroutine retire

  !> Shares a cell's water anew. The smaller part is set from its share and the larger gets the
  !> rest, so both are precise and their sum is kept. A negative part is made good by the other.
  elemental subroutine share_water(cloud_share, rain_share, qc, qr)
    real(wp), intent(in) :: cloud_share, rain_share
    real(wp), intent(inout) :: qc, qr
    real(wp) :: total, smaller, larger, mostly_cloud

    total = qc + qr
    smaller = total*min(cloud_share, rain_share)
    larger = total - smaller
    mostly_cloud = 0.5_wp + sign(0.5_wp, cloud_share - rain_share)
    ! Rounding must not move water back to the cloud.
    qc = min(mostly_cloud*larger + (1 - mostly_cloud)*smaller, max(qc, 0.0_wp))
    qr = max(mostly_cloud*smaller + (1 - mostly_cloud)*larger, min(qr, total))
  end subroutine share_water

  !> The adjustments are whatever the processes leave unexplained.
  pure function mean_rates(dt, pool, lane, nr, qc, qr) result(rates)
    real(wp), intent(in) :: dt
    type(pool_t), intent(in) :: pool
    integer, intent(in) :: lane
    real(wp), intent(in) :: nr, qc, qr  !< before the step
    real(wp) :: rates(process_count)

    rates(:physical_processes) = pool%budget(lane, :)
    rates(adjustment_mass) = min(qc, 0.0_wp)*pool%now%rain(lane) &
                             - min(qr, 0.0_wp)*pool%now%cloud(lane)
    rates(adjustment_rain_number) = (pool%now%nr(lane) - nr) - rates(autoconversion_rain_number) &
                                    + rates(self_collection_rain_number) - rates(breakup_rain_number)
    rates = rates/dt
  end function mean_rates

  pure subroutine move_lane(pool, from, to)
    type(pool_t), intent(inout) :: pool
    integer, intent(in) :: from, to

    pool%now%cloud(to) = pool%now%cloud(from)
    pool%now%rain(to) = pool%now%rain(from)
    pool%now%nc(to) = pool%now%nc(from)
    pool%now%nr(to) = pool%now%nr(from)
    pool%water(to) = pool%water(from)
    pool%remaining(to) = pool%remaining(from)
    pool%step(to) = pool%step(from)
    pool%shortest(to) = pool%shortest(from)
    pool%cells%host%density(to) = pool%cells%host%density(from)
    pool%cells%host%in_cloud(to) = pool%cells%host%in_cloud(from)
    pool%cells%host%dissipation(to) = pool%cells%host%dissipation(from)
    if (pool%cells%tuned) pool%cells%host%tuning(to, :) = pool%cells%host%tuning(from, :)
    if (pool%keeps_budget) pool%budget(to, :) = pool%budget(from, :)
  end subroutine move_lane
end module warmrain_host_step
