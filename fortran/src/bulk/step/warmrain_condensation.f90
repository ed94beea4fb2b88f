!> Applies a host's change of cloud water, and its new droplets, to the cloud's moments.
!>
!> The host finds how much condenses and how many droplets form. No droplet becomes rain here.
module warmrain_condensation
  use warmrain_batches, only: batch_t, gather, least_density, start_batch
  use warmrain_cells, only: lanes, no_water
  use warmrain_condensed_tail, only: condense_tail
  use warmrain_faults, only: note_bare_water, report_faults
  use warmrain_host_fields, only: cell_number, host_fields_t, join_rows
  use warmrain_host_terms, only: density, droplets, nu, water
  use warmrain_kinds, only: wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail
  use warmrain_scattering, only: scatter, scatter_number
  use warmrain_schemes, only: scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_third_moments, only: hold_possible
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: condense_cells

contains

  !> The fields hold the terms `water` and perhaps `droplets`. A cell that is not finite or out of
  !> range is left as it is, and so is one that gains water without droplets to take it.
  pure subroutine condense_cells(scheme, fields, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(batch_t), allocatable :: batch  ! too large for a small stack
    integer :: place(lanes + 1), changing, m

    bad_cell = 0
    traits = scheme_traits(scheme)
    traits%takes(nu) = .true.  ! every scheme accepts nu here; four-moment ones ignore it
    call check_fields(traits, fields, status, message)
    if (status > 0 .or. any(fields%extent == 0)) return
    call join_rows(fields)
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    allocate (batch)
    call start_batch(scan, batch)
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      if (.not. scan%usable) cycle
      batch%length = 0
      call gather(fields, scan, scan%length, scan%every_place, batch)
      call condense_batch(traits, fields, scan, batch, place, changing)
      if (.not. traits%fixed_droplet_number) then
        call scatter_number(fields, cloud_number, batch, changing, place, batch%y(:, cloud_number))
      end if
      call scatter(fields, cloud_mass, batch, changing, place, batch%y(:, cloud_mass))
      do m = cloud_tail, traits%moments
        call scatter(fields, m, batch, changing, place, batch%y(:, m))
      end do
    end do
    ! Skip the warning that nc may be per cm3, since a new cloud has few droplets.
    scan%faults%has_plausible_droplets = .true.
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine condense_cells

  !> Changes the moments of a batch that holds the scan's present run. Third moments are made
  !> possible even in a cell that gains nothing.
  pure subroutine condense_batch(traits, fields, scan, batch, lane, changing)
    type(traits_t), intent(in) :: traits
    type(host_fields_t), intent(in) :: fields
    type(scan_t), intent(inout) :: scan
    type(batch_t), intent(inout) :: batch
    integer, intent(out) :: lane(lanes), changing  !< the cells that change, and their number
    real(wp) :: added(lanes), old_qc(lanes), left
    logical :: has_third
    integer :: i

    has_third = traits%moments > basic_moments
    if (has_third) then
      call hold_possible(traits%limits, 1, batch%length, batch%y)
      old_qc(:batch%length) = batch%y(:batch%length, cloud_mass)
    end if
    changing = 0
    do i = 1, batch%length
      associate (nc => batch%y(i, cloud_number), qc => batch%y(i, cloud_mass), &
                 term => batch%cells%host%term(i, :), new_droplets => added(i))
        new_droplets = merge(0.0_wp, term(droplets), traits%fixed_droplet_number)
        if (fields%per_volume) new_droplets = new_droplets/max(term(density), least_density)
        if (abs(term(water)) + new_droplets <= 0 .and. .not. has_third) cycle
        if (term(water) > no_water .and. max(nc, new_droplets) <= 0) then
          call note_bare_water(term(water), cell_number(fields, scan%start + [i - 1, 0, 0]), &
                               scan%faults)
          cycle
        end if
        if (term(water) >= 0) then
          qc = qc + term(water)
        else if (qc > 0) then  ! whole droplets evaporate, so their size stays
          left = max(qc + term(water), 0.0_wp)
          if (.not. traits%fixed_droplet_number) nc = nc*(left/qc)
          qc = left
        end if
        if (new_droplets > 0) nc = max(nc, 0.0_wp) + new_droplets
      end associate
      changing = changing + 1
      lane(changing) = i
    end do
    if (.not. has_third) return
    call condense_tail(traits, batch%length, batch%cells%host, added, old_qc, &
                       batch%y(:, cloud_number), batch%y(:, cloud_mass), batch%y(:, cloud_tail))
    call hold_possible(traits%limits, 1, batch%length, batch%y)
  end subroutine condense_batch
end module warmrain_condensation
