!> Advances a host's cells through its time step dt, under collisions alone. It is for schemes
!> with four moments; warmrain_box_step takes any scheme.
!>
!> The host's arrays are read in runs: stretches of consecutive cells, at most a block long. Each
!> cell then goes the cheapest way that is accurate enough.
!>
!> 1. A cell without water is passed over.
!> 2. A cell with rain but no cloud takes one evaluation of the scheme, if its drops grow little
!>    during dt (warmrain_rain_only). Where a run has many such cells, they are stepped in place,
!>    in the host's arrays. Otherwise the wet cells are first gathered into a block.
!> 3. A cloudy cell takes one evaluation too, if dt is so short that it hardly changes.
!> 4. Any other cell takes sub-steps, whose lengths follow its own error.
!>
!> The last two ways lead through these modules:
!>
!>     warmrain_rounds            keeps a block of cells, the pool, full and working
!>     warmrain_pool              starts the cells that enter, and writes back those that finish
!>     warmrain_parcels           holds a cell per kg of its water, in single precision
!>     warmrain_substep           one sub-step: two evaluations give the mean rates, to third order
!>     warmrain_frozen_rates      five rates from the scheme's coefficients
!>     warmrain_frozen_equations  the exact solution for constant rates, which is never negative
!>     warmrain_step_error        accepts or rejects the sub-step, and sets the next one's length
!>     warmrain_step_budget       shares the changes among the processes, if the host asks
!>
!> Water is conserved to rounding. A cell's way and its arithmetic depend only on that cell, and
!> stepping in place gives the same bits as gathering. So the results are the same however the host
!> divides its cells among calls. "The host step" in docs/physics.md derives the method.
module warmrain_host_step
  use warmrain_batches, only: batch_t, gather, load_terms, start_batch
  use warmrain_cell_scans, only: find_wet_cells, list_equal
  use warmrain_cells, only: lanes, no_water
  use warmrain_faults, only: report_faults
  use warmrain_frozen_rates, only: evaluation_t, start_evaluation
  use warmrain_host_fields, only: before_fluxes, before_processes, host_fields_t, join_rows, &
                                  wants_process_rates
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_processes, only: process_count
  use warmrain_rain_only, only: dry, finished, needs_substeps, step_rain_only
  use warmrain_rounds, only: add_to_rounds, finish_rounds, rounds_t, start_rounds
  use warmrain_scattering, only: fill_run, scatter, scatter_number, scatter_processes
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_status, only: require_range
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: step_cells

  real(dp), parameter, public :: max_dt = 1.0e6_dp     !< [s]
  real(wp), parameter, public :: no_time = 1.0e-20_wp  !< a shorter step changes nothing [s]

  !> The step's working memory. It is allocated, because it is too large for a small stack.
  type :: work_t
    type(evaluation_t) :: rain_evaluation
    type(batch_t) :: in_place  !< holds just the host's terms, for a run that is stepped in place
    type(batch_t) :: gathered  !< wet cells, collected until they fill a block
    type(rounds_t) :: rounds
    logical :: has_in_place      !< that batch is started only when a run needs it
    logical :: has_untried_rain  !< some gathered cells have not been through step_rain_only
  end type work_t

contains

  !> Updates the moments in `fields`, and fills in the processes' mean rates over dt if the host
  !> gave arrays for them. A cell that is not finite or out of range is left as it is, and reported.
  pure subroutine step_cells(scheme, dt, fields, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(work_t), allocatable :: work
    integer :: place(lanes + 1)  ! within the run, of each cell that is to be gathered
    integer :: place_count, taken, m
    logical :: keeps_budget, may_step_in_place, in_place

    bad_cell = 0
    traits = scheme_traits(scheme)
    traits%reads_contents = .true.  ! the budget needs Lc and Lr, even if the scheme does not
    call check_fields(traits, fields, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, max_dt, status, message)
    if (status > 0 .or. any(fields%extent == 0)) return
    call join_rows(fields)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    keeps_budget = wants_process_rates(fields)
    may_step_in_place = all(fields%layout(:basic_moments)%stride(1) == 1) &
                        .and. .not. (fields%per_volume .or. keeps_budget)
    allocate (work)
    call start_batch(scan, work%gathered)
    call start_evaluation(traits, work%gathered%cells, scan%most_cells, keeps_budget=.false., &
                          evaluation=work%rain_evaluation)
    call start_rounds(traits, dt, fields, scan, work%rounds)
    work%has_in_place = .false.
    work%has_untried_rain = .false.
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      if (keeps_budget) call fill_run(fields, scan, before_processes + 1, before_fluxes, 0.0_wp)
      if (.not. scan%usable .or. dt < no_time) cycle
      associate (qc => scan%run(cloud_mass)%value, qr => scan%run(rain_mass)%value)
        in_place = may_step_in_place
        if (in_place) in_place = is_mostly_rain(scan%length, qc, qr)
        if (in_place) then
          call step_rain_in_place(scheme, traits, dt, scan, work, place, place_count)
        else
          call find_wet_cells(scan%length, qc, qr, place, place_count)
        end if
      end associate
      taken = 0
      do while (taken < place_count)
        m = min(place_count - taken, lanes - work%gathered%length)
        call gather(fields, scan, m, place(taken + 1:), work%gathered)
        if (.not. in_place) work%has_untried_rain = .true.
        if (work%gathered%length == lanes) then
          call step_gathered(scheme, traits, dt, scan, work, fields)
        end if
        taken = taken + m
      end do
    end do
    if (work%gathered%length > 0) call step_gathered(scheme, traits, dt, scan, work, fields)
    call finish_rounds(scheme, traits, dt, work%rounds, fields)
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine step_cells

  !> Whether so many cells of a run hold only rain that it is quicker to step them in place. This is
  !> a guess from a sample. It affects only the speed.
  pure function is_mostly_rain(n, qc, qr) result(mostly_rain)
    integer, intent(in) :: n
    real(wp), intent(in) :: qc(n), qr(n)
    logical :: mostly_rain
    !> Every so many cells are sampled. A prime is unlikely to match a period of the host's grid.
    integer, parameter :: stride = 17
    real(wp), parameter :: least_share = 0.4_wp  !< of the run; with fewer, gathering is quicker

    mostly_rain = count(merge(qr(::stride), 0.0_wp, qc(::stride) <= 0) > 0) > (least_share/stride)*n
  end function is_mostly_rain

  !> Steps a run's cells that hold only rain, in the host's own arrays. Lists the places of the wet
  !> cells that are still to be stepped.
  pure subroutine step_rain_in_place(scheme, traits, dt, scan, work, place, place_count)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(scan_t), intent(inout) :: scan
    type(work_t), intent(inout) :: work
    integer, intent(out) :: place(lanes + 1), place_count
    integer :: outcome(lanes)

    if (.not. work%has_in_place) call start_batch(scan, work%in_place)
    work%has_in_place = .true.
    associate (n => scan%length, run => scan%run, cells => work%in_place%cells)
      call load_terms(scan, n, scan%every_place, run(cloud_mass)%value, 1, cells%host)
      call step_rain_only(scheme, traits, dt, n, run(cloud_number)%value, run(rain_number)%value, &
                          run(cloud_mass)%value, run(rain_mass)%value, cells, &
                          work%rain_evaluation, outcome)
      call list_equal(n, outcome, needs_substeps, place, place_count)
    end associate
  end subroutine step_rain_in_place

  !> Empties the batch of gathered cells. It steps the cells that hold only rain, and adds the
  !> rest to the rounds.
  pure subroutine step_gathered(scheme, traits, dt, scan, work, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(scan_t), intent(in) :: scan
    type(work_t), intent(inout) :: work
    type(host_fields_t), intent(inout) :: fields
    integer :: outcome(lanes), lane(lanes + 1), m

    associate (n => work%gathered%length, &
               qc => work%gathered%y(:work%gathered%length, cloud_mass), &
               qr => work%gathered%y(:work%gathered%length, rain_mass))
      if (work%has_untried_rain) work%has_untried_rain = count(qc <= 0) > 0
      if (work%has_untried_rain) then
        call step_gathered_rain(scheme, traits, dt, work%gathered, work%rain_evaluation, fields, &
                                outcome)
      else
        outcome(:n) = merge(needs_substeps, dry, qc + qr > no_water)
      end if
      call list_equal(n, outcome, needs_substeps, lane, m)
    end associate
    call add_to_rounds(scheme, traits, dt, scan, work%gathered, lane(:m), work%rounds, fields)
    work%gathered%length = 0
    work%has_untried_rain = .false.
  end subroutine step_gathered

  !> Steps the batch's cells that hold only rain, and writes what changed to the host's arrays.
  pure subroutine step_gathered_rain(scheme, traits, dt, batch, evaluation, fields, outcome)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(batch_t), intent(inout) :: batch
    type(evaluation_t), intent(inout) :: evaluation
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: outcome(lanes)
    real(wp), allocatable :: rates(:, :)  ! while unallocated, it is an absent argument
    integer :: lane(lanes + 1), m
    logical :: has_negative_cloud

    if (wants_process_rates(fields)) allocate (rates(lanes, process_count))
    associate (n => batch%length, y => batch%y)
      has_negative_cloud = count(y(:n, cloud_mass) < 0) > 0
      call step_rain_only(scheme, traits, dt, n, y(:, cloud_number), y(:, rain_number), &
                          y(:, cloud_mass), y(:, rain_mass), batch%cells, evaluation, outcome, &
                          rates)
      call list_equal(n, outcome, finished, lane, m)
      call scatter_number(fields, rain_number, batch, m, lane, y(:, rain_number))
      if (.not. traits%fixed_droplet_number) then
        call scatter_number(fields, cloud_number, batch, m, lane, y(:, cloud_number))
      end if
      if (has_negative_cloud) then
        call scatter(fields, cloud_mass, batch, m, lane, y(:, cloud_mass))
        call scatter(fields, rain_mass, batch, m, lane, y(:, rain_mass))
      end if
    end associate
    if (allocated(rates)) call scatter_processes(fields, batch, m, lane, rates)
  end subroutine step_gathered_rain
end module warmrain_host_step
