!> Instantaneous rates of any scheme over flat arrays of cells.
module warmrain_rates
  use warmrain_cells, only: cells_t, coefficients_t, find_contents, find_mean_masses, lanes, &
                            physical_processes, rates_by_process, total_rates
  use warmrain_host_inputs, only: check_inputs, host_inputs_t, load_host_block, start_cells
  use warmrain_kinds, only: wi, wp
  use warmrain_processes, only: process_count
  use warmrain_schemes, only: scheme_coefficients, scheme_t, scheme_traits, traits_t
  use warmrain_screening, only: report_screening, screening_t, start_screening, usable_run
  implicit none
  private
  public :: compute_tendencies, evaluate_block, not_a_number

contains

  !> A cell that is not finite or out of range gets NaN rates.
  pure subroutine compute_tendencies(scheme, inputs, n, nc, nr, qc, qr, dnc, dnr, dqc, dqr, &
                                     status, message, bad_cell, process_rates)
    type(scheme_t), intent(in) :: scheme
    type(host_inputs_t), intent(in) :: inputs
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)       !< [kg-1], [kg kg-1]
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)  !< the same per second
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    real(wp), intent(out), optional :: process_rates(n, process_count)
    type(traits_t) :: traits
    type(cells_t) :: cells
    type(coefficients_t) :: k
    type(screening_t) :: screening
    real(wp) :: rates(lanes, physical_processes)
    integer :: i, m, most

    bad_cell = 0
    traits = scheme_traits(scheme)
    call check_inputs(traits, inputs, status, message)
    if (status > 0) return
    traits%reads_contents = traits%reads_contents .or. present(process_rates)
    call start_cells(traits, inputs, cells)
    call start_screening(n, nc, qc, screening)
    k%breakup = 0
    i = 1
    most = lanes
    do while (i <= n)
      call usable_run(inputs, i, min(most, n - i + 1), nc(i), nr(i), qc(i), qr(i), screening, m)
      most = merge(lanes, 1, m > 0)  ! unusable cells come in runs
      if (m == 0) then
        dnc(i) = not_a_number()
        dnr(i) = not_a_number()
        dqc(i) = not_a_number()
        dqr(i) = not_a_number()
        if (present(process_rates)) process_rates(i, :) = not_a_number()
        i = i + 1
        cycle
      end if
      call load_host_block(inputs, i, m, cells%host)
      call evaluate_block(scheme, traits, m, nc(i), nr(i), qc(i), qr(i), cells, k)
      call total_rates(m, k, cells%host%in_cloud, nc(i), nr(i), qc(i), qr(i), &
                       dnc(i), dnr(i), dqc(i), dqr(i))
      if (present(process_rates)) then
        call rates_by_process(m, k, traits%droplets_per_birth, cells, nc(i), nr(i), qc(i), rates)
        process_rates(i:i + m - 1, :physical_processes) = rates(:m, :)
        process_rates(i:i + m - 1, physical_processes + 1:) = 0
      end if
      i = i + m
    end do
    call report_screening(screening, inputs, status, message, bad_cell)
  end subroutine compute_tendencies

  !> The scheme's coefficients for a block whose host inputs are loaded.
  pure subroutine evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    type(cells_t), intent(inout) :: cells
    type(coefficients_t), intent(inout) :: k

    call find_mean_masses(traits%limits, n, nc, nr, qc, qr, cells)
    if (traits%reads_contents) call find_contents(n, qc, qr, cells)
    call scheme_coefficients(scheme, n, cells, k)
  end subroutine evaluate_block

  !> A quiet NaN, made without raising an exception.
  pure function not_a_number() result(nan)
    real(wp) :: nan

    nan = transfer(huge(1_wi), 1.0_wp)
  end function not_a_number
end module warmrain_rates
