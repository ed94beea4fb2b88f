!> Advances a host's cells through its time step under collisions alone, with any scheme.
!>
!> Four moments take the step of warmrain_host_step. Cells with third moments are gathered into
!> blocks here, and take the sub-steps of warmrain_box_substeps.
module warmrain_box_step
  use warmrain_batches, only: batch_t, gather, start_batch
  use warmrain_box_substeps, only: advance_boxes, boxes_t, start_boxes
  use warmrain_cells, only: lanes, no_water
  use warmrain_column_batch, only: fill_negative_water
  use warmrain_faults, only: report_faults
  use warmrain_host_fields, only: before_fluxes, before_processes, host_fields_t, join_rows, &
                                  wants_process_rates
  use warmrain_host_step, only: max_dt, no_time, step_cells
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, moment_count, &
                              rain_mass, rain_number, rain_reflectivity
  use warmrain_processes, only: adjustment_cloud_number, adjustment_mass, all_processes, &
                                moment_changed, processes, residual_adjustments
  use warmrain_scattering, only: fill_run, scatter_moments, scatter_processes
  use warmrain_schemes, only: scheme_moments, scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_status, only: require_range
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: step_boxes

contains

  !> Updates the moments in `fields`, and fills in the processes' mean rates over dt if the host
  !> gave arrays for them. A cell that is not finite or out of range is left as it is, and reported.
  pure subroutine step_boxes(scheme, dt, fields, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt  !< [s]
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message

    if (scheme_moments(scheme) == basic_moments) then
      call step_cells(scheme, dt, fields, status, message, bad_cell)
    else
      call step_six_moments(scheme, dt, fields, status, message, bad_cell)
    end if
  end subroutine step_boxes

  pure subroutine step_six_moments(scheme, dt, fields, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(batch_t), allocatable :: batch  ! too large for a small stack
    type(boxes_t), allocatable :: boxes  ! likewise
    logical :: changes(lanes)
    integer :: m

    bad_cell = 0
    traits = scheme_traits(scheme)
    call check_fields(traits, fields, status, message)
    call require_range("dt", real(dt, dp), 0.0_dp, max_dt, status, message)
    if (status > 0 .or. any(fields%extent == 0)) return
    call join_rows(fields)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    allocate (batch)
    call start_batch(scan, batch)
    call start_boxes(traits, scan, boxes)
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      call fill_run(fields, scan, before_processes + 1, before_fluxes, 0.0_wp)
      if (.not. scan%usable .or. dt < no_time) cycle
      associate (n => scan%length, run => scan%run)
        ! Third moments without water must be cleared.
        changes(:n) = max(run(cloud_mass)%value, run(rain_mass)%value, abs(run(cloud_tail)%value), &
                          abs(run(rain_reflectivity)%value)) > 0
        m = count(changes(:n))
        if (batch%length + m > lanes) call step_batch(scheme, traits, dt, batch, boxes, fields)
        if (m > 0) call gather(fields, scan, m, pack(scan%every_place(:n), changes(:n)), batch)
      end associate
    end do
    if (batch%length > 0) call step_batch(scheme, traits, dt, batch, boxes, fields)
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine step_six_moments

  !> Steps the gathered cells, writes them back and empties the batch. A negative moment counts as
  !> empty, and raindrops without water to fill them are dropped. A cell whose two waters sum to
  !> nothing keeps its first four moments.
  pure subroutine step_batch(scheme, traits, dt, batch, boxes, fields)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    type(batch_t), intent(inout) :: batch
    type(boxes_t), intent(inout) :: boxes
    type(host_fields_t), intent(inout) :: fields
    real(wp), allocatable :: moved(:, :)  ! while unallocated, it is an absent argument
    real(wp) :: start(lanes, moment_count), filled(lanes)
    logical :: is_wet(lanes)
    integer :: n, m

    n = batch%length
    if (wants_process_rates(fields)) allocate (moved(lanes, all_processes), source=0.0_wp)
    start(:n, :) = batch%y(:n, :)
    is_wet(:n) = start(:n, cloud_mass) + start(:n, rain_mass) > no_water
    batch%y(:n, :) = 0 + max(start(:n, :), 0.0_wp)
    batch%y(:n, rain_number) = min(batch%y(:n, rain_number), &
                                   batch%y(:n, rain_mass)*(1/traits%limits%min_rain))
    call hold_possible(traits%limits, 1, n, batch%y)
    call advance_boxes(scheme, traits, dt, batch, is_wet(:n), boxes, moved)

    associate (y => batch%y)
      call conserve_water(max(start(:n, cloud_mass), 0.0_wp), max(start(:n, rain_mass), 0.0_wp), &
                          y(:n, cloud_mass), y(:n, rain_mass))
      call fill_negative_water(start(:n, cloud_mass), start(:n, rain_mass), y(:n, cloud_mass), &
                               y(:n, rain_mass), filled(:n))
      y(:n, cloud_number) = 0 + min(y(:n, cloud_number), start(:n, cloud_number))
      do m = 1, basic_moments
        y(:n, m) = merge(y(:n, m), start(:n, m), is_wet(:n))
      end do
    end associate
    call hold_possible(traits%limits, 1, n, batch%y)
    call scatter_moments(fields, batch, n, batch%every_lane, batch%every_lane, batch%y, &
                         traits%fixed_droplet_number)
    if (allocated(moved)) then
      moved(:n, adjustment_mass) = merge(filled(:n), 0.0_wp, is_wet(:n))
      call find_adjustments(n, start, batch%y, moved)
      moved(:n, :) = 0 + moved(:n, :)/dt
      call scatter_processes(fields, batch, n, batch%every_lane, moved)
    end if
    batch%length = 0
  end subroutine step_batch

  !> Rounding adds up over many sub-steps. So the larger water takes the change of the smaller.
  elemental subroutine conserve_water(old_qc, old_qr, qc, qr)
    real(wp), intent(in) :: old_qc, old_qr
    real(wp), intent(inout) :: qc, qr

    if (qc > qr) then
      qc = 0 + (old_qc - (qr - old_qr))
    else
      qr = 0 + (old_qr + (old_qc - qc))
    end if
  end subroutine conserve_water

  !> The part of each change that the processes do not explain. A box adjusts no droplets.
  pure subroutine find_adjustments(n, before, after, moved)
    integer, intent(in) :: n
    real(wp), intent(in) :: before(lanes, moment_count), after(lanes, moment_count)
    real(wp), intent(inout) :: moved(lanes, all_processes)
    integer :: i, a, m, p

    do i = 1, size(residual_adjustments)
      a = residual_adjustments(i)
      if (a == adjustment_cloud_number) cycle
      m = moment_changed(a)
      moved(:n, a) = after(:n, m) - before(:n, m)
      do p = 1, all_processes
        if (moment_changed(p) /= m .or. p == a) cycle
        moved(:n, a) = moved(:n, a) + merge(1, -1, processes(p)%depletes_source)*moved(:n, p)
      end do
    end do
  end subroutine find_adjustments
end module warmrain_box_step
